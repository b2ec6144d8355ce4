"""The C code is compiled and run."""

import ctypes
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from numerics import InputError, Scenario, WriteError, save_rom, simulate
from numerics.io.export.rom_file import export_rom
from tests.io.export.helpers import (
    assert_near,
    module_rom,
    profile,
    ringing,
    ringing_response,
    sampled,
)
from tests.io.export.kinds import SHAPES

STRICT = "-std=c89 -pedantic -Wall -Wextra -Wshadow -Wconversion -Wdouble-promotion -Werror".split()  # noqa: SIM905
RUN = """
#include "rom.h"
int run(const rom_real *v0, const rom_real *u, rom_real *y, int rows, int repeats)
{
    static rom_state s;
    int i, j, left = 0;
    rom_init(&s, v0);
    for (i = 0; i < rows; i++)
        for (j = 0; j < repeats; j++)
            left |= rom_step(&s, u + i * ROM_INPUTS, y + i * ROM_OUTPUTS);
    return left;
}
"""
COUNT = """
#include <cstdio>
static long count;
struct Counted {
    double value;
    Counted(double x = 0) : value(x) {}
    Counted operator-() const { return -value; }
};
#define COUNTED(o) \\
    Counted operator o(Counted a, Counted b) { count++; return a.value o b.value; } \\
    Counted &operator o##=(Counted &a, Counted b) { return a = a o b; }
COUNTED(+) COUNTED(-) COUNTED(*) COUNTED(/)
#define FREE(o) bool operator o(Counted a, Counted b) { return a.value o b.value; }
FREE(<) FREE(>) FREE(<=) FREE(>=) FREE(==)
#include "rom.c"
int main()
{
    static rom_state s;
    Counted u[ROM_INPUTS], y[ROM_OUTPUTS];
    rom_init(&s, 0);
    for (int k = 0; k < 2; k++) {
        count = 0;
        rom_step(&s, u, y);
        printf("%ld ", count);
    }
}
"""


@pytest.fixture
def compiled(tmp_path):
    """Exports and builds a ROM. Returns what runs it on rows of inputs, and the export."""
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")

    def build(rom, **options):
        export = export_rom(tmp_path / "rom.c", rom, **options)
        (tmp_path / "run.c").write_text(RUN)
        command = ["cc", *STRICT, "-O1", "-shared", "-fPIC", "rom.c", "run.c", "-o", "rom.so"]
        subprocess.run(command, cwd=tmp_path, check=True)
        library = ctypes.CDLL(str(tmp_path / "rom.so"))
        dtype = np.float32 if options.get("precision") == "float" else np.float64

        def run(inputs, v0=None, repeats=1, leaves=0):
            u, y = np.array(inputs, dtype), np.zeros((len(inputs), rom.model.p), dtype)
            start = None if v0 is None else np.array(v0, dtype)
            pointers = (
                x if x is None else x.ctypes.data_as(ctypes.c_void_p) for x in (start, u, y)
            )
            assert library.run(*pointers, len(u), repeats) == leaves
            return y.astype(float)

        return run, export

    return build


def reported(export, what):
    return float(re.search(rf"{what} adds (\S+)", " ".join(export.notes))[1])


def held_response(rom, times, inputs, v0):
    """At a sample, the output has that sample's input in its feedthrough."""
    return simulate(rom, sampled(times, inputs, v0 or 0, "previous")).at(times)


@pytest.mark.parametrize("precision", ["double", "float"])
@pytest.mark.parametrize("shape", SHAPES)
def test_it_follows_the_rom_to_about_the_error_that_it_reports(compiled, shape, precision):
    rom = SHAPES[shape]()
    run, export = compiled(rom, sample_time=0.05, precision=precision)
    times, inputs = profile(rom, 40, 0.05)
    exact = held_response(rom, times, inputs, rom.v0)
    error = np.abs(run(inputs) - exact).max()
    claimed = 0 if shape == "linear" else reported(export, "sampling")
    claimed += reported(export, "float") if precision == "float" else 0
    assert claimed / 30 <= error <= 1.5 * claimed + 1e-9
    assert error < 1e-3 * np.abs(exact).max() and not export.warnings


def test_v0_and_the_range(compiled):
    rom = module_rom()
    run, _ = compiled(rom, sample_time=0.1)
    times, inputs = profile(rom, 5, 0.1)
    assert_near(run(inputs, v0=[60]), held_response(rom, times, inputs, [60]), 1e-3)
    inputs[2, 4] = 1.001 * rom.range[4][1]
    run(inputs, leaves=5)


@pytest.mark.parametrize("precision", ["double", "float"])
@pytest.mark.parametrize("sample_time", [1e-4, 30, 1e6])
def test_it_is_stable_at_any_sample_time(compiled, sample_time, precision):
    rom = module_rom()
    run, _ = compiled(rom, sample_time=sample_time, precision=precision)
    low, high = np.transpose(rom.range)
    switched = np.where(np.random.default_rng(0).random((3000, rom.m)) < 0.5, low, high)
    y = run(switched)
    assert y.min() > 15 and y.max() < 400
    if sample_time > 1:
        model = rom.model
        steady = -model.C @ np.linalg.solve(model.A_at(high), model.forcing(high))
        assert_near(run([high], repeats=100)[0], steady, 1e-9 if precision == "double" else 1e-4)


def test_float_does_not_lose_steps_that_are_far_below_its_rounding(compiled):
    rom = ringing()
    slow = replace(rom.b, A=-np.diag([0.01, 1]), B=np.array([[3.0], [0]]), C=np.eye(1, 2))
    run, _ = compiled(replace(rom, b=slow), sample_time=1e-4, precision="float")
    assert run([[1]], repeats=5_000_001).item() == pytest.approx(300 * -np.expm1(-5), rel=1e-6)


def test_a_linear_rom_is_exact_however_fast_it_rings(compiled):
    run, export = compiled(ringing(), sample_time=0.01)
    assert_near(run(np.ones((300, 1)))[:, 0], ringing_response(0.01 * np.arange(300)), 1e-9)
    assert "sampling is exact" in export.notes[1]


def test_the_error_of_a_late_jump_is_reported(compiled):
    rom = replace(ringing(), range=((0.0, 1.0),))
    lag = replace(rom.b, A=-np.eye(2), C=np.eye(1, 2))
    _, export = compiled(rom := replace(rom, b=lag), sample_time=0.1)
    after_one_sample = simulate(rom, Scenario(1, 1)).at(0.1).item()
    assert reported(export, "late, which") == pytest.approx(after_one_sample, rel=0.05)


@pytest.mark.skipif(not shutil.which("c++"), reason="needs a C++ compiler")
@pytest.mark.parametrize("shape", ["split", "linear"])
def test_the_operations_are_counted_right(tmp_path, shape):
    export = export_rom(tmp_path / "rom.c", SHAPES[shape](), sample_time=0.05)
    header = tmp_path / "rom.h"
    header.write_bytes(header.read_bytes().replace(b"typedef double", b"typedef Counted"))
    (tmp_path / "count.cc").write_text(COUNT)
    subprocess.run(["c++", "count.cc", "-o", "count"], cwd=tmp_path, check=True)
    counted = subprocess.check_output(tmp_path / "count").split()
    stated = re.findall(r"(?:takes|or) ([\d,]+)", export.notes[0])
    assert {int(x.replace(",", "")) for x in stated} == set(map(int, counted))


def test_it_holds_no_zero_matrix_and_no_library(tmp_path):
    source, header = save_rom(tmp_path / "2 Öfen.c", SHAPES["split"](), sample_time=0.1)
    text = source.read_text("ascii")
    assert header.name == "rom_2_fen.h" and re.findall("#include.*", text) == [
        '#include "rom_2_fen.h"'
    ]
    assert "N1_values" in text and "N2_values" not in text and "D0_values" not in text
    assert "at most 0.055*||w||" in header.read_text("utf-8").replace("\n * ", " ")


def test_what_is_refused_or_warned_of(tmp_path):
    rom, path = SHAPES["linear"](), tmp_path / "rom.c"
    with pytest.raises(InputError, match=r"needs a sample time.*--sample-time"):
        save_rom(path, rom)
    for wrong in (0, -1, np.nan, "0.1"):
        with pytest.raises(InputError, match="above 0"):
            save_rom(path, rom, sample_time=wrong)
    huge = replace(rom, b=replace(rom.b, D=1e40 * rom.b.D))
    with pytest.raises(InputError, match=r"overflows.*double"):
        save_rom(path, huge, sample_time=1, precision="float")
    path.with_suffix(".h").write_text("mine")
    with pytest.raises(WriteError, match="did not write it"):
        save_rom(path, rom, sample_time=1)
    assert not path.exists()
    with pytest.warns(UserWarning, match="The ROM grows"):
        save_rom(tmp_path / "up.c", replace(rom, b=replace(rom.b, A=np.eye(3))), sample_time=1e-3)
