"""What scripts written for a release rely on: its names, arguments, flags and JSON report."""

import json
from pathlib import Path
from typing import get_args

import pytest

from bilmor_gui.cli import main
from numerics.io.project import records
from numerics.io.project.archive import Project
from tests.released import listing

RELEASED = Path(listing.__file__).parent
REPORTED = (
    "reduce --example heat --size 4 --x0-gamma 1 --b-gamma 1.5 --b-gramian lyapunov "
    "--simulate --json -o rom.mat"
)


every_release = pytest.mark.parametrize("version", ["1.0", "1.1", "1.2"])


def released(kind, version):
    entries = map(json.loads, (RELEASED / f"api-{version}.jsonl").read_text().splitlines())
    return {key: facts for each, key, facts in entries if each == kind}


def broken_calls(old, new):
    """The arguments that are gone or changed, and the new ones that a call would have to give."""
    by_position = [each for each in old if not each.startswith((listing.BY_NAME, "**"))]
    broken = [each for k, each in enumerate(by_position) if new[k : k + 1] != [each]]
    old_rest, new_rest = (
        {each.removeprefix(listing.BY_NAME) for each in side[len(by_position) :]}
        for side in (old, new)
    )
    required = {each for each in new_rest - old_rest if not {"=", "*"} & set(each)}
    return broken + sorted(old_rest - new_rest) + sorted(required)


@every_release
def test_every_name_is_there_with_its_bases_and_arguments(version):
    old, new = released("name", version), listing.names()
    assert len(old) > 200
    assert old.keys() - new.keys() == set()
    for name, facts in old.items():
        assert set(facts.get("bases", ())) <= set(new[name].get("bases", ())), name
        assert ("arguments" in facts) == ("arguments" in new[name]), name
        assert broken_calls(facts.get("arguments", []), new[name].get("arguments", [])) == [], name


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        (["a", "b=1", "d=0", "by name: c=2"], []),
        (["a", "b=1", "c=2"], []),
        (["a", "d=0", "b=1", "by name: c=2"], ["b=1"]),
        (["a", "b=3", "by name: c=2"], ["b=1"]),
        (["a", "by name: b=1", "by name: c=2"], ["b=1"]),
        (["a", "b=1", "by name: e=2"], ["c=2"]),
        (["a", "b=1", "by name: c=2", "by name: d"], ["d"]),
    ],
)
def test_which_changes_break_a_call(new, broken):
    assert broken_calls(["a", "b=1", "by name: c=2"], new) == broken


@every_release
def test_every_flag_is_there_and_no_new_one_is_required(version):
    old, new = released("flag", version), listing.flags()
    assert len(old) > 60
    assert old.keys() - new.keys() == set()
    for flag, facts in old.items():
        assert set(facts["choices"]) <= set(new[flag]["choices"]), flag
        # A flag may gain choices, and may come to repeat.
        assert new[flag]["repeats"] >= facts["repeats"], flag
        assert new[flag] | {key: facts[key] for key in ("choices", "repeats")} == facts, flag
    commands = {flag.split()[0] for flag in old}
    added = (flag for flag in new.keys() - old.keys() if flag.split()[0] in commands)
    assert [flag for flag in added if new[flag]["required"]] == []


def test_a_project_still_stores_every_name_of_version_2():
    stored = {}

    def collect(kind):
        if not (isinstance(kind, type) and records._is_record(kind)):
            for argument in get_args(kind):
                collect(argument)
        elif kind.__name__ not in stored:
            stored[kind.__name__] = records._fields(kind)
            for each in stored[kind.__name__].values():
                collect(each)

    collect(Project)
    for kind, names in json.loads((RELEASED / "project-2-names.json").read_text()).items():
        assert set(names) <= stored[kind].keys(), kind


def leaves(report, prefix=""):
    for key, value in report.items():
        if isinstance(value, dict):
            yield from leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def test_the_json_report_has_every_key_of_version_1_with_its_value(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(REPORTED.split()) == 0
    new = dict(leaves(json.loads(capsys.readouterr().out)))
    old = dict(leaves(json.loads((RELEASED / "report-v1.json").read_text())))
    assert old.keys() - new.keys() == set()
    for key, value in old.items():
        assert type(new[key]) is type(value), key
        if key.endswith("hsv"):  # The rank is a matter of rounding.
            assert new[key][:6] == pytest.approx(value[:6], rel=1e-6), key
        elif not key.endswith(("bilmor_version", "simulation_floor", "notes")):
            is_rounded = isinstance(value, float)
            assert new[key] == (pytest.approx(value, rel=1e-3) if is_rounded else value), key
