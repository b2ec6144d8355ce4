"""FMPy as an independent importer of the FMU."""

import ctypes
import json
import re
import shutil
import struct
import subprocess
import sys
import zipfile
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.fmi2 import FMU2Slave, fmi2CoSimulation
from fmpy.simulation import instantiate_fmu
from fmpy.validation import validate_fmu
from scipy.integrate import solve_ivp

from bilmor_gui.cli import main
from numerics import InputError, Samples, Scenario, load_rom, save_rom, simulate
from numerics.common.resources import resource_path
from numerics.io.export.fmu.runtimes import ARCHIVE, TARGETS
from tests.io.export import build_runtimes
from tests.io.export.helpers import (
    MEASUREMENT,
    RANGE,
    assert_near,
    module_rom,
    profile,
    ringing,
    ringing_response,
    sampled,
    small_result,
    with_proofs,
)
from tests.io.export.kinds import SHAPES

needs_cc = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")

NUMBERED = re.compile(r"([uxy]|v0_|der\(x)\d+\)?")
NAMES = ('h "top" <&> */ %s\\', "Ω ]]> ??/", "u1")


@pytest.fixture(scope="module")
def result():
    result = small_result("spa", scenario=Scenario("1", 2, [1, -2]))
    rom = replace(with_proofs(result.rom, 1.0, True), input_names=NAMES, output_names=("T", "<b>"))
    return replace(result, rom=rom, bound=rom.bound(result.scenario))


@pytest.fixture(scope="module")
def fmu(result, tmp_path_factory):
    return str(*save_rom(tmp_path_factory.mktemp("fmu") / "2 Öfen & co.fmu", result))


@pytest.fixture
def no_compiler(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CC", raising=False)


def run(fmu, mode, times, inputs, **options):
    columns = [("time", float), *((f"u{k + 1}", float) for k in range(inputs.shape[1]))]
    table = np.array([(t, *u) for t, u in zip(times, inputs, strict=True)], dtype=columns)
    output = fmpy.simulate_fmu(fmu, fmi_type=mode, input=table, stop_time=times[-1], **options)
    return output["time"], np.column_stack([output[name] for name in output.dtype.names[1:]])


@contextmanager
def instance(fmu, folder, mode="CoSimulation", logging=True, initialised=True, **experiment):
    description = fmpy.read_model_description(fmu)
    model = instantiate_fmu(
        fmpy.extract(fmu, folder / "unpacked"), description, mode, debug_logging=logging
    )
    try:
        model.setupExperiment(startTime=0, **experiment)
        model.enterInitializationMode()
        if initialised:
            model.exitInitializationMode()
        numbered = (v for v in description.modelVariables if NUMBERED.fullmatch(v.name))
        yield model, {v.name: v.valueReference for v in numbered}
    finally:
        model.freeInstance()


def test_it_is_valid_and_describes_itself(fmu, result):
    assert validate_fmu(fmu) == []
    description = fmpy.read_model_description(fmu)
    assert description.modelExchange and description.coSimulation
    assert description.modelName == "2 Öfen & co"
    variables = {v.name: v for v in description.modelVariables if v.causality != "local"}
    assert list(variables) == ["u1", "u2", "u3", "v0_1", "v0_2", "y1", "y2"]
    inputs = list(variables.values())[:3]
    assert tuple(v.description for v in inputs) == NAMES
    assert tuple((float(v.min), float(v.max)) for v in inputs) == RANGE
    assert [float(v.start) for v in variables.values() if v.start] == [0, 0, 0.5, 1, -2]
    assert f"u1 ({NAMES[0]}) in [0, 1]" in description.description
    stated = description.description.partition("u = [1, 1, 1]")[2].split("<= ")[1].split()[0]
    assert result.bound.total <= float(stated[:-1]) < 1.001 * result.bound.total


def test_model_exchange_agrees_with_our_simulation(fmu, result):
    times = np.linspace(0, 2, 5)
    inputs = np.random.default_rng(1).uniform(*np.transpose(RANGE), (5, 3))
    steps = np.repeat(times, 2)[1:-1], np.repeat(inputs[:-1], 2, axis=0)
    options = {"start_values": {"v0_2": 0.5}, "relative_tolerance": 1e-9, "output_interval": 0.05}
    t, y = run(fmu, "ModelExchange", *steps, **options)
    scenario = Scenario([Samples(times, u, hold="previous") for u in inputs.T], 2, [1, 0.5])
    between = ~np.isclose(t[:, None], times).any(axis=1)
    assert_near(y[between], simulate(result.rom, scenario).at(t[between]), 1e-6)


def test_model_exchange_with_smooth_inputs(fmu, result, tmp_path):
    """FMPy's own solver would hold the inputs between the times of output."""
    scenario, t = Scenario(["sin(3*t)^2", "t", "1 + cos(t)/2"], 2, [1, -2]), np.linspace(0, 2, 11)
    with instance(fmu, tmp_path, "ModelExchange") as (model, at):
        u, x, y, slopes = ([at[name] for name in at if name[0] == kind] for kind in "uxyd")

        def evaluate(time, state, wanted=slopes):
            model.setReal(u + x, [*scenario.u(np.array(time)), *state])
            return model.getReal(wanted)

        solved = solve_ivp(evaluate, (0, 2), model.getReal(x), "LSODA", t, rtol=1e-10, atol=1e-12)
        outputs = [evaluate(time, state, y) for time, state in zip(t, solved.y.T, strict=True)]
    assert_near(outputs, simulate(result.rom, scenario).at(t), 1e-7)


def test_co_simulation_is_exact_for_held_inputs(fmu, result, tmp_path):
    random = np.random.default_rng(2)
    times = np.cumsum([0, 1e-7, 0.01, 0.01, 0.01, 0.5, 0.5, 3, 1e-3])
    inputs = random.uniform(*np.transpose(RANGE), (len(times), 3))
    inputs[2, [0, 2]] = inputs[1, [0, 2]]  # The same matrix and step, with another load.
    middles, y = [], []
    with instance(fmu, tmp_path) as (model, at):
        for t, h, u in zip(times, np.diff(times), inputs, strict=False):
            model.setReal([at["u1"], at["u2"], at["u3"]], u)
            model.doStep(t, h / 2)
            middles.append(t + h / 2)
            y.append(model.getReal([at["y1"], at["y2"]]))
            model.doStep(t + h / 2, h / 2)
    scenario = Scenario([Samples(times, u, hold="previous") for u in inputs.T], times[-1], [1, -2])
    assert_near(y, simulate(result.rom, scenario).at(np.array(middles)), 1e-7)


def test_a_step_keeps_a_slow_mode_beside_one_that_is_14_decades_faster(tmp_path):
    rom = small_result("bt", 2, (1, 1, 1)).rom
    rates, zero = np.array([1e-4, 1e10]), np.zeros((2, 2))
    b = replace(
        rom.b, A=-np.diag(rates), N=(zero,), B=rates[:, None], C=np.ones((1, 2)), D=zero[:1, :1]
    )
    (path,) = save_rom(tmp_path / "stiff.fmu", replace(rom, x0=None, b=b))
    assert validate_fmu(str(path)) == []
    t, y = run(str(path), "CoSimulation", [0, 2e4], np.ones((2, 1)), output_interval=1e3)
    assert_near(y[:, 0], -np.expm1(-np.outer(t, rates)).sum(axis=1), 1e-13)
    (output,) = fmpy.read_model_description(path).outputs
    assert [known.name for known in output.dependencies] == ["x1", "x2"]


def test_partial_derivatives_agree_with_differences(fmu, result, tmp_path):
    assert np.any(result.rom.model.Equad)
    with instance(fmu, tmp_path, "ModelExchange") as (model, at):
        knowns = [at[name] for name in at if name[0] in "ux"]
        unknowns = [at[name] for name in at if name[0] in "yd"]
        point, direction = np.random.default_rng(3).normal(size=(2, len(knowns)))
        values = []
        for offset in (1, -1, 0):  # A central difference is exact for a quadratic.
            model.setReal(knowns, point + offset * direction)
            values.append(np.array(model.getReal(unknowns)))
        derivative = model.getDirectionalDerivative(unknowns, knowns, list(direction))
    assert_near(derivative, (values[0] - values[1]) / 2, 1e-12)


def test_a_step_can_be_taken_back(fmu, tmp_path):
    with instance(fmu, tmp_path) as (model, at):
        state = model.getFMUstate()
        saved = model.serializeFMUstate(state)
        model.freeFMUstate(state)
        model.doStep(0, 0.1)
        first = model.getReal([at["y1"]])
        model.setReal([at["u1"]], [1.0])
        model.doStep(0.1, 0.1)
        model.setFMUstate(state := model.deSerializeFMUstate(saved))
        model.freeFMUstate(state)
        model.doStep(0, 0.1)
        assert model.getReal([at["y1"]]) == first


def test_misuse_is_refused_and_leaving_the_range_is_logged_once(fmu, tmp_path, capfd):
    with instance(fmu, tmp_path) as (model, at):
        for call in (
            lambda: model.setReal([at["u1"]], [np.nan]),
            lambda: model.setReal([at["v0_1"]], [7.0]),
            lambda: model.setReal([at["y1"]], [0.0]),
            lambda: model.getReal([len(at)]),
            lambda: model.doStep(0, -1),
        ):
            with pytest.raises(FMICallException):
                call()
        model.setReal([at["u3"]], [1.6])
        model.doStep(0, 0.1)
        model.doStep(0.1, 0.1)
        assert capfd.readouterr().out.count("u3 has left the range") == 1
        model.setReal([at["u3"]], [1e300])
        with pytest.raises(FMICallException):
            model.doStep(0.2, 1)
        assert "overflows" in capfd.readouterr().out


@needs_cc
@pytest.mark.parametrize("headers", [[], ["-I", Path(fmpy.__file__).parent / "c-code"]])
def test_the_sources_are_clean_c99_with_and_without_the_standards_headers(fmu, tmp_path, headers):
    sources = Path(fmpy.extract(fmu, tmp_path / "unpacked"), "sources")
    strict = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wshadow", "-Werror", "-fsyntax-only"]
    subprocess.run(["cc", *strict, *headers, sources / "fmu.c"], check=True)
    assert not any(name in (sources / "model.h").read_text() for name in NAMES)


def test_without_a_compiler_it_runs_and_has_every_binary(no_compiler, tmp_path):
    result = small_result()
    rom = with_proofs(result.rom)
    measured = replace(result, rom=rom, bound=rom.bound(result.scenario), measurement=MEASUREMENT)
    (path,) = save_rom(tmp_path / "rom.fmu", measured)
    assert validate_fmu(str(path)) == []
    assert {"c-code", "win64", "linux64", "darwin64"} <= set(fmpy.supported_platforms(path))
    with zipfile.ZipFile(path) as archive:
        assert b"MIT License" in archive.read("documentation/licenses/license.txt")
        assert {"sources/fmu.c", "binaries/aarch64-darwin/rom.dylib"} <= set(archive.namelist())
    text = fmpy.read_model_description(path).description
    assert "Measured, not proved" in text and "0.0125" in text and "Proved" not in text
    t, y = run(str(path), "CoSimulation", [0, 2], np.ones((2, 3)), output_interval=0.5)
    assert_near(y, simulate(rom, Scenario(1, 2)).at(t), 1e-8)


def test_a_rom_without_loads_is_valid(tmp_path):
    (path,) = save_rom(tmp_path / "rom.fmu", replace(small_result().rom, b=None))
    assert validate_fmu(str(path)) == []


def test_what_an_fmu_cannot_do(fmu, tmp_path):
    with pytest.raises(InputError, match="cannot hold the bases"):
        save_rom(tmp_path / "rom.fmu", small_result(), bases={"B": (np.eye(3), np.eye(3))})
    with pytest.raises(InputError, match="for a simulator"):
        load_rom(fmu)
    assert not list(tmp_path.iterdir())


def test_the_command_writes_an_fmu(no_compiler, tmp_path, capsys):
    path = str(tmp_path / "heat.fmu")
    command = ["reduce", "--example", "heat", "--size", "4", "--gamma", "2", "--json", "-o", path]
    assert main([*command, "--bases"]) == 2
    assert capsys.readouterr().err.startswith("bilmor: An FMU cannot hold the bases.")
    assert main(command) == 0
    out, err = capsys.readouterr()
    report = json.loads(out)
    assert report["files"] == [path] and validate_fmu(path) == []
    assert "compiler" not in err


def test_the_default_experiment_follows_a_vibration_until_it_has_died_down(tmp_path):
    rom = ringing()
    fmu = str(*save_rom(tmp_path / "rom.fmu", rom))
    experiment = fmpy.read_model_description(fmu).defaultExperiment
    assert float(experiment.stopTime) == 5
    step = float(experiment.stepSize)
    assert step == pytest.approx(np.pi / 4000, rel=1e-3)
    t, y = run(fmu, "CoSimulation", np.array([0, 5]), np.ones((2, 1)), output_interval=step)
    assert_near(y[:, 0], ringing_response(t), 1e-8)


def ramped(model, at, rom, times, inputs):
    """Return the outputs after each step, with the inputs' slopes given."""
    u, y = [at[f"u{k + 1}"] for k in range(rom.m)], [at[name] for name in at if name[0] == "y"]
    outputs = []
    for t, h, value, rise in zip(
        times, np.diff(times), inputs, np.diff(inputs, axis=0), strict=False
    ):
        model.setReal(u, value)
        model.setRealInputDerivatives(u, [1] * rom.m, rise / h)
        model.doStep(t, h)
        outputs.append(model.getReal(y))
    return np.array(outputs)


@pytest.mark.parametrize("films", ["change", "stand still"])
@pytest.mark.parametrize("shape", ["split", "joint", "constant state", "linear"])
def test_co_simulation_follows_ramps_by_the_inputs_derivatives(tmp_path, shape, films):
    rom = SHAPES[shape]()
    fmu = str(*save_rom(tmp_path / "rom.fmu", rom))
    assert validate_fmu(fmu) == []
    assert fmpy.read_model_description(fmu).coSimulation.canInterpolateInputs
    times, inputs = profile(rom, 12, 0.1)
    times[-1] = 20
    if films == "stand still":
        inputs = np.where(rom.bilinear_inputs, inputs[0], inputs)
    with instance(fmu, tmp_path) as (model, at):
        y = ramped(model, at, rom, times, inputs)
    share = 1e-5 if films == "change" and shape != "linear" else 1e-8
    assert_near(y, simulate(rom, sampled(times, inputs, rom.v0 or 0)).at(times[1:]), share)


def test_a_ramp_into_a_fast_vibration_is_exact(tmp_path):
    fmu = str(*save_rom(tmp_path / "rom.fmu", ringing()))
    with instance(fmu, tmp_path) as (model, at):
        (y,) = ramped(model, at, ringing(), np.array([0, 3.0]), np.array([[0], [3.0]]))
    pole = -1 + 4000j
    assert y.item() == pytest.approx(4000 * ((np.expm1(3 * pole) - 3 * pole) / pole**2).real, 1e-8)


def test_derivatives_carry_on_until_the_input_is_set_anew(fmu, result, tmp_path):
    with instance(fmu, tmp_path, tolerance=1e-9) as (model, at):
        model.setRealInputDerivatives([at["u1"]] * 2 + [at["u2"]], [1, 2, 3], [0.5, -0.25, 6])
        model.doStep(0, 0.5)
        model.doStep(0.5, 0.5)
        y = model.getReal([at["y1"], at["y2"]])
        model.setReal([at["u2"]], [-1])
        model.doStep(1, 1)
        assert model.getReal([at["u1"], at["u2"]]) == pytest.approx([0.5, -1])
        for reference, order in ((at["y1"], 1), (at["u1"], 0), (at["u1"], 6)):
            with pytest.raises(FMICallException):
                model.setRealInputDerivatives([reference], [order], [1.0])
    scenario = Scenario(["t/2 - t^2/8", "t^3", "0.5"], 1, [1, -2])
    assert_near(y, simulate(result.rom, scenario).at(1)[0], 1e-7)


@pytest.mark.parametrize("mode", ["ModelExchange", "CoSimulation"])
def test_derivatives_by_v0_in_initialization_mode(fmu, tmp_path, mode):
    with instance(fmu, tmp_path, mode, initialised=False) as (model, at):
        knowns = [at[name] for name in at if name[0] in "uv"]
        unknowns = [at[name] for name in at if name[0] in "xyd"]
        point, direction = np.random.default_rng(3).normal(size=(2, len(knowns)))
        values = []
        for offset in (1, -1, 0):
            model.setReal(knowns, point + offset * direction)
            values.append(np.array(model.getReal(unknowns)))
        derivative = model.getDirectionalDerivative(unknowns, knowns, list(direction))
        assert_near(derivative, (values[0] - values[1]) / 2, 1e-12)
        model.exitInitializationMode()
        with pytest.raises(FMICallException):
            model.getDirectionalDerivative([at["y1"]], [at["v0_1"]], [1.0])


def test_a_step_past_the_stop_time_fails(fmu, tmp_path):
    with instance(fmu, tmp_path, stopTime=1.0) as (model, at):
        t = 0.0
        for _ in range(9):  # These add up to a little more than 1.
            model.doStep(t, 1 / 9)
            t += 1 / 9
        y = model.getReal([at["y1"]])
        with pytest.raises(FMICallException):
            model.doStep(t, 1e-3)
        assert t > 1 and model.getReal([at["y1"]]) == y
    with instance(fmu, tmp_path / "other", "ModelExchange", stopTime=1.0) as (model, at):
        model.setTime(1.5)
        for call in (model.completedIntegratorStep, lambda: model.setReal([at["v0_1"]], [7.0])):
            with pytest.raises(FMICallException):
                call()


@pytest.mark.parametrize(
    ("logging", "switch", "heard"),
    [
        (False, None, []),
        (True, (False, []), []),
        (False, (True, []), ["left the range", "forward"]),
        (False, (True, ["logStatusError"]), ["forward"]),
        (True, (False, ["logStatusError"]), ["left the range"]),
    ],
)
def test_the_logging_switches_are_obeyed(fmu, tmp_path, capfd, logging, switch, heard):
    with instance(fmu, tmp_path, logging=logging) as (model, at):
        if switch:
            model.setDebugLogging(*switch)
        model.setReal([at["u3"]], [9.0])
        model.doStep(0, 0.1)
        with pytest.raises(FMICallException):
            model.doStep(0.1, -1)
    assert re.findall("left the range|forward", capfd.readouterr().out) == heard


def test_names_and_units_are_the_ports_and_the_numbered_names_are_aliases(tmp_path):
    rom = module_rom()
    ports = {}
    for choice in ("auto", "numbered"):
        fmu = str(*save_rom(tmp_path / f"{choice}.fmu", rom, fmu_ports=choice))
        assert validate_fmu(fmu) == []
        description = fmpy.read_model_description(fmu)
        named = {v.name: v for v in description.modelVariables}
        ports[choice] = [name for name, v in named.items() if v.causality in ("input", "output")]
    assert ports["auto"] == [*rom.input_names, *rom.output_names]
    for plain, name, unit in zip(
        ports["numbered"], ports["auto"], rom.input_units + rom.output_units, strict=True
    ):
        assert re.fullmatch(r"[uy]\d+", plain)
        assert named[plain].valueReference == named[name].valueReference
        assert named[plain].unit == named[name].unit == unit
    celsius = next(each.baseUnit for each in description.unitDefinitions if each.name == unit)
    assert (celsius.K, celsius.offset) == (1, 273.15)


def test_hostile_names_make_valid_ports(tmp_path, result):
    rom = replace(result.rom, input_names=("u2", "x1", "der(x1)"), output_names=("U2", "v0 1"))
    fmu = str(*save_rom(tmp_path / "rom.fmu", rom, fmu_ports="names"))
    assert validate_fmu(fmu) == []
    named = {v.name: v.valueReference for v in fmpy.read_model_description(fmu).modelVariables}
    assert [named[name] for name in ("u1", "u2_", "u2", "x1_", "der_x1")] == [0, 0, 1, 1, 2]


def test_the_binary_finds_its_model_however_the_place_is_written(fmu, tmp_path, capfd):
    description = fmpy.read_model_description(fmu)
    folder = Path(fmpy.extract(fmu, tmp_path / "Öfen 100%25"))
    model = FMU2Slave(
        guid=description.guid,
        unzipDirectory=folder,
        modelIdentifier=description.coSimulation.modelIdentifier,
    )
    model.instantiate()

    def opens(place, guid=description.guid):
        texts = (b"one", fmi2CoSimulation, guid.encode(), place and place.encode())
        component = model.dll.fmi2Instantiate(*texts, ctypes.byref(model.callbacks), 0, 0)
        model.dll.fmi2FreeInstance(component)
        return bool(component)

    uri = (folder / "resources").as_uri()
    for place in (uri + "/", folder.as_uri(), str(folder / "resources")):
        assert opens(place), place
    assert opens(uri.replace("///", "/")) and opens(uri.replace("///", "//localhost/"))
    assert not (opens(None) or opens(uri + "/none") or opens(uri, "{other}"))
    numbers = folder / "resources" / "model.bin"
    numbers.write_bytes(numbers.read_bytes()[:-8])
    assert not opens(uri)
    model.freeInstance()
    said = capfd.readouterr().out
    assert all(word in said for word in ("cannot be opened", "another model", "damaged"))


@needs_cc
@pytest.mark.skipif(sys.platform != "linux", reason="builds a library for Linux")
def test_a_build_from_the_sources_needs_no_resources(fmu, result, tmp_path):
    folder = Path(fmpy.extract(fmu, tmp_path / "unpacked"))
    (library,) = (folder / "binaries" / "linux64").iterdir()
    shutil.rmtree(folder / "resources")
    command = ["cc", "-std=c99", "-shared", "-fPIC", folder / "sources" / "fmu.c", "-o", library]
    subprocess.run(command, check=True)
    t, y = run(str(folder), "CoSimulation", [0, 2], np.ones((2, 3)), output_interval=0.5)
    assert_near(y, simulate(result.rom, result.scenario).at(t), 1e-8)


def test_the_binary_for_macos_holds_both_processors(fmu):
    with zipfile.ZipFile(fmu) as archive:
        both, arm = (archive.read(name) for name in archive.namelist() if name.endswith(".dylib"))
    assert struct.unpack_from(">II", both) == (0xCAFEBABE, 2)
    for k, processor in enumerate((0x01000007, 0x0100000C)):
        kind, _, start, size, bits = struct.unpack_from(">5I", both, 8 + 20 * k)
        assert kind == processor and start % 2**bits == 0
        assert struct.unpack_from("<II", both, start) == (0xFEEDFACF, processor)
    assert both[start:] == arm and size == len(arm)


def test_the_binaries_were_built_from_these_sources():
    """If this fails, run: python -m tests.io.export.build_runtimes"""
    with zipfile.ZipFile(resource_path(ARCHIVE)) as archive:
        assert archive.read(build_runtimes.RECIPE).decode() == build_runtimes.recipe()
    assert resource_path(ARCHIVE).stat().st_size < 250_000


@pytest.mark.slow
@pytest.mark.parametrize("target", TARGETS)
def test_the_binaries_are_rebuilt_byte_for_byte(target):
    pytest.importorskip("ziglang")
    with zipfile.ZipFile(resource_path(ARCHIVE)) as archive:
        assert build_runtimes.build(target) == archive.read(target)
