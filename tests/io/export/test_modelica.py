"""OpenModelica runs the Modelica block, and imports the FMU."""

import re
import shutil
import subprocess

import numpy as np
import pytest

from numerics import Scenario, save_rom, simulate
from tests.io.export.helpers import assert_near, module_rom
from tests.io.export.kinds import SHAPES

needs_omc = pytest.mark.skipif(not shutil.which("omc"), reason="OpenModelica is not installed")

# All that an imported FMU needs of the standard library, which omc may come without.
CONNECTORS = """package Modelica package Blocks package Interfaces
connector RealInput = input Real; connector RealOutput = output Real;
end Interfaces; end Blocks; end Modelica;"""


def waves(rom, time="t"):
    return [
        f"{low} + {high - low}*sin({1 + k / 3}*{time})^2" for k, (low, high) in enumerate(rom.range)
    ]


def simulated(folder, loading, component, inputs, outputs, sources):
    """Return the times, the outputs and the log of a model that wires sources to the component."""
    wires = (
        (f"  Signal s{k} = {source};", f"  connect(s{k}, it.{port});")
        for k, (port, source) in enumerate(zip(inputs, sources, strict=True))
    )
    declared, connected = ("\n".join(lines) for lines in zip(*wires, strict=True))
    (folder / "Bench.mo").write_text(
        f"model Bench\n  connector Signal = output Real;\n  {component};\n{declared}\n"
        f"  Real y[:] = {{{', '.join(f'it.{port}' for port in outputs)}}};\n"
        f"equation\n{connected}\nend Bench;\n"
    )
    (folder / "run.mos").write_text(
        # conda-forge's build names a compiler that exists only where it was built.
        f'setCompiler("cc");\n{loading}\nloadFile("Bench.mo"); getErrorString();\n'
        'simulate(Bench, stopTime=2, numberOfIntervals=40, tolerance=1e-8, outputFormat="csv", '
        'variableFilter="y.*", cflags="-O0"); getErrorString();\n'
    )
    done = subprocess.run(["omc", "run.mos"], cwd=folder, capture_output=True, timeout=600)
    log = done.stdout.decode(errors="replace")
    assert "finished successfully" in log and "Error" not in log, log
    table = np.loadtxt(folder / "Bench_res.csv", delimiter=",", skiprows=1)
    return table[:, 0], table[:, 1 : 1 + len(outputs)], log


def ports(text, kind):
    return re.findall(rf"^  {kind} (\w+)", text, re.MULTILINE)


@needs_omc
@pytest.mark.slow
@pytest.mark.parametrize("shape", ["split", "joint"])
def test_the_block_gives_the_roms_response(tmp_path, shape):
    rom = SHAPES[shape]()
    (path,) = save_rom(tmp_path / "model.mo", rom)
    text, sources = path.read_text("utf-8"), waves(rom)
    if shape == "split":
        sources[2] += " + 0.1"
    t, y, log = simulated(
        tmp_path,
        'loadFile("model.mo"); getErrorString();',
        "model_rom it(v0_1 = 40)",
        ports(text, "RealInput"),
        ports(text, "RealOutput"),
        [re.sub(r"\*t\)", "*time)", source) for source in sources],
    )
    assert_near(y, simulate(rom, Scenario(sources, 2, [40, *rom.v0[1:]])).at(t), 1e-5)
    assert ("u1 has left the range" in log) == (shape == "split")
    assert "Warning" not in log


@needs_omc
@pytest.mark.slow
def test_openmodelica_imports_the_fmu(tmp_path):
    rom = module_rom()
    save_rom(tmp_path / "rom.fmu", rom)
    t, y, _ = simulated(
        tmp_path,
        # OpenModelica's own wrapper of any FMU needs this flag.
        'setCommandLineOptions("--allowNonStandardModelica=reinitInAlgorithms");'
        f'loadString("{CONNECTORS}"); loadFile(importFMU("rom.fmu")); getErrorString();',
        "rom_me_FMU it(v0_1 = 40)",
        rom.input_names,
        rom.output_names,
        waves(rom, "time"),
    )
    assert_near(y, simulate(rom, Scenario(waves(rom), 2, 40)).at(t), 1e-5)


def test_the_block_has_the_users_names_units_and_evidence(tmp_path):
    rom = module_rom()
    text = save_rom(tmp_path / "module.mo", rom)[0].read_text("utf-8")
    assert text.startswith("block module ") and text.endswith("end module;\n")
    assert ports(text, "RealInput") == list(rom.input_names)
    assert f'RealOutput {rom.output_names[0]}(unit = "degC")' in text and '"W/(m2.K)"' in text

    text = save_rom(tmp_path / "split.mo", SHAPES["split"]())[0].read_text("utf-8")
    assert ports(text, "RealOutput") == ["end_", "y2"] and '"温度"' in text
    assert "at most 0.055*||w||" in text and "rom_N2" not in text
    code = re.sub(r'"(?:[^"\\]|\\["\\])*"', "", text)
    assert code.isascii() and not re.search(r'["\\$?&]', code)
