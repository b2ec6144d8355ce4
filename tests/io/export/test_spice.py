"""ngspice runs the subcircuit."""

import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from numerics import InputError, save_rom, simulate
from tests.io.export.helpers import assert_near, module_rom, profile, sampled
from tests.io.export.kinds import SHAPES


@pytest.fixture
def ngspice(tmp_path):
    """Runs a circuit around rom.cir, and returns the first column and the nodes' voltages."""
    if not shutil.which("ngspice"):
        pytest.skip("ngspice is not installed")

    def run(elements, analysis, nodes):
        wanted = " ".join(f"v({node})" for node in nodes)
        control = [".control", "set wr_singlescale", analysis, f"wrdata out.txt {wanted}", "quit"]
        lines = ["test", ".include rom.cir", *elements, *control, ".endc", ".end\n"]
        (tmp_path / "test.cir").write_text("\n".join(lines))
        done = subprocess.run(
            ["ngspice", "-n", "-b", "test.cir"], cwd=tmp_path, capture_output=True, timeout=100
        )
        said = (done.stdout + done.stderr).decode(errors="replace")
        assert not done.returncode and not re.search("error|warning", said, re.IGNORECASE), said
        table = np.loadtxt(tmp_path / "out.txt", ndmin=2)
        return table[:, 0], table[:, 1:]

    return run


def waveform(times, values):
    return f"PWL({' '.join(map(str, np.column_stack([times, values]).ravel()))})"


@pytest.mark.parametrize("start", ["", "uic"])
@pytest.mark.parametrize("shape", SHAPES)
def test_it_gives_the_roms_response_while_all_inputs_change(tmp_path, ngspice, shape, start):
    rom = SHAPES[shape]()
    save_rom(tmp_path / "rom.cir", rom)
    times, inputs = profile(rom, 9, 0.25)
    v0, given = list(rom.v0), ""
    if start and v0:
        v0[0], given = 40.0, "v0_1=40"
    u, y = [f"a{k}" for k in range(rom.m)], [f"b{k}" for k in range(rom.model.p)]
    sources = [f"V{a} {a} 0 {waveform(times, each)}" for a, each in zip(u, inputs.T, strict=True)]
    t, found = ngspice([*sources, f"X1 {' '.join(u + y)} rom {given}"], f"tran 4m 2 {start}", y)
    assert t[-1] == pytest.approx(2)
    assert_near(found, simulate(rom, sampled(times, inputs, v0 or 0)).at(t), 5e-4)


@pytest.mark.parametrize("shape", ["joint", "constant state"])
def test_thermal_pins_close_the_loop_with_a_loss_that_grows_with_heat(tmp_path, ngspice, shape):
    rom = SHAPES[shape]()
    save_rom(tmp_path / "rom.cir", rom, thermal_pins=f"{rom.input_names[0]}=y2")
    model, u = rom.model, np.mean(rom.range, axis=1)
    sources = [f"V{k} a{k} 0 {u[k]}" for k in range(1, rom.m)]
    others = [f"b{k}" for k in range(model.p - 1)]
    pins = " ".join(["hot", *(f"a{k}" for k in range(1, rom.m)), *others])
    loss = "Bloss 0 hot I=20+0.1*V(hot)"
    _, ((hot, first),) = ngspice([*sources, loss, f"X1 {pins} rom"], "op", ["hot", "b0"])
    u[0] = 20 + 0.1 * hot
    joint = module_rom().model
    steady = -joint.C @ np.linalg.solve(joint.A_at(u), joint.forcing(u))
    np.testing.assert_allclose([first, hot], steady[:2], rtol=1e-6)


def test_pins_are_paired_by_a_wildcard_and_keep_their_order(tmp_path):
    names = {"input_names": ("P b", "h", "P a"), "output_names": ("T a", "T b")}
    (path,) = save_rom(
        tmp_path / "m.cir", replace(SHAPES["split"](), **names), thermal_pins="P*=T*"
    )
    assert ".subckt m th_T_b in_h th_T_a params: v0_1=1.0 v0_2=-2.0\n" in path.read_text("utf-8")


@pytest.mark.parametrize(
    ("pins", "cause"),
    [
        ("u1", "POWER=TEMPERATURE"),
        ("u9=y1", "input 'u9', and there is none"),
        ("u1=y1,u2=y1", "twice"),
        ("u2=y*", "twice"),
    ],
)
def test_wrong_pins_are_refused_and_no_file_is_written(tmp_path, pins, cause):
    with pytest.raises(InputError, match=cause):
        save_rom([tmp_path / "rom.mat", tmp_path / "rom.cir"], SHAPES["split"](), thermal_pins=pins)
    assert not list(tmp_path.iterdir())


def test_names_and_evidence_are_in_comments_only(tmp_path):
    rom = SHAPES["split"]()
    (path,) = save_rom(tmp_path / "rom.cir", rom)
    comments, _, circuit = path.read_text("utf-8").partition("\n.subckt")
    assert all(re.fullmatch(r"\*( .*[^\\])?", line) for line in comments.splitlines())
    assert all(name in comments for name in rom.input_names + rom.output_names)
    assert "at most 0.055*||w||" in comments.replace("\n* ", " ")
    assert re.fullmatch(r"[\w\s.*+(){}=:-]*", circuit, re.ASCII)
