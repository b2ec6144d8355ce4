"""The manual's examples run, its links lead somewhere, and its API page is complete."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

import numerics
from bilmor_gui.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def read(page):
    return page.read_text(encoding="utf-8")


def examples(page):
    return re.findall(r"^```(python|console)\n(.*?)^```", read(page), re.MULTILINE | re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, text in examples(page):
        if language == "python":
            Path("example.py").write_text(text, encoding="utf-8")
            names = runpy.run_path("example.py", names)
            continue
        commands = re.findall(r"^\$ bilmor (.*)", text.replace("\\\n", " "), re.MULTILINE)
        assert commands
        for command in commands:
            assert main(shlex.split(command)) == 0, command


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", read(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(linked).lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in read(PAGES[0])] == []


@pytest.mark.parametrize("name", numerics.__all__)
def test_public_names_exist_and_are_documented(name):
    assert getattr(numerics, name).__doc__
    assert f"`{name}`" in read(ROOT / "docs" / "api.md")


def test_the_map_from_the_paper_names_what_exists():
    places = re.findall(
        r"`([\w/]+\.py)`: ((?:`\w+`,? ?)+)", read(ROOT / "docs" / "architecture.md")
    )
    assert len(places) > 15
    for path, names in places:
        for name in re.findall(r"\w+", names):
            assert re.search(rf"(def|class) {name}\b", read(ROOT / "numerics" / path)), name
