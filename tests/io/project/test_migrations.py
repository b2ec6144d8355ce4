"""What changes in a result when an older project opens."""

from dataclasses import replace

from numerics.io.project.archive import load_project
from numerics.io.project.migrations import MIGRATIONS
from tests.io.export.helpers import SAMPLES


def test_a_version_2_rom_learns_its_initial_state():
    result = load_project(SAMPLES / "project-v2.bilmor").result
    assert result.rom.v0 == result.scenario.v0 == (-2,)
    assert not any("Reduce again" in warning for warning in result.warnings)


def test_a_version_2_bound_for_an_altered_model_is_not_trusted():
    result = load_project(SAMPLES / "project-v2.bilmor").result
    note = "The ROM, its bound and the simulation are for the structure that is held rigidly there."
    opened = MIGRATIONS[2](replace(result, notes=(note,)))
    assert "may not hold" in opened.warnings[0] and opened.warnings[0] in opened.rom.b.warnings
