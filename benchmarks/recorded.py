"""Today's orders, bounds and times beside those of the last release, for each goal.

python -m benchmarks.recorded FILE writes the release's figures, which the tests compare with.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from operator import itemgetter
from pathlib import Path
from typing import Any

from benchmarks.release import TODAY, released_sources
from benchmarks.timing import Row

_CHIP = "A=sys.A{4},P1=-sys.A{1},P2=-sys.A{2},P3=-sys.A{3}"
_FILMS = " --range 1:1e4" * 3
_EXAMPLES = ("heat", "rc-ladder", "burgers", "fokker-planck", "package", "random")
_PROBLEMS = {
    **{name: f"--example {name}" for name in _EXAMPLES},
    "rail": "bilinear/rail_bilinear_109.mat --range 0:1 --horizon 4500 --tolerance 0.01",
    "chip": f"parametric/T2DAL_BCI.mat --map {_CHIP} --range 0:1{_FILMS} --horizon 100 "
    "--tolerance 0.01",
    "iss": "linear/iss_with_D.mat --tolerance 0.01",
}
CASES = {
    f"{name}, {goal}": f"{words} --goal {goal}".split()
    for name, words in _PROBLEMS.items()
    for goal in ("auto", "bound", "measured")
}
"""The arguments of `bilmor reduce`. A file is named from the folder of models."""

_KEPT = ("order", "evidence", "bound", "relative_bound", "worst_measured")
# Release 1.1 did not measure a ROM that it had proved, so that step is left out of the comparison.
_MAIN = (
    "import sys, numerics, bilmor_gui.cli; "
    "numerics.Reducer.measure = lambda _, result, **__: result; "
    "sys.exit(bilmor_gui.cli.main())"
)


def figures(sources: Path, arguments: list[str]) -> dict[str, Any]:
    """Return the figures that the program in `sources` reports, with its processor time."""
    threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
    before = os.times().children_user
    done = subprocess.run(
        [sys.executable, "-P", "-c", _MAIN, "reduce", *arguments, "--json"],
        cwd=os.environ["BILMOR_MODELS"],
        env={**os.environ, **threads, "PYTHONPATH": str(sources), "PYTHONDONTWRITEBYTECODE": ""},
        capture_output=True,
        check=True,
    )
    report, seconds = json.loads(done.stdout), os.times().children_user - before
    return {key: report[key] for key in _KEPT} | {"seconds": round(seconds, 2)}


def against_release() -> Iterator[Row]:
    with released_sources() as sources:
        for folder in (TODAY, sources):  # An installed program starts from its bytecode.
            figures(folder, CASES["heat, auto"])
        for name, arguments in CASES.items():
            runs = [[figures(TODAY, arguments), figures(sources, arguments)]]
            while len(runs) < 3 and runs[0][0]["seconds"] < 5:  # A short run varies by a third.
                runs.append([figures(TODAY, arguments), figures(sources, arguments)])
            ours, theirs = (
                min(each, key=itemgetter("seconds")) for each in zip(*runs, strict=True)
            )
            texts = [f"{each['seconds']} s, order {each['order']}" for each in (ours, theirs)]
            yield name, *texts, f"{ours['seconds'] / theirs['seconds']:.2f}× the time", "≤ 1.2×"


if __name__ == "__main__":
    with released_sources() as folder:
        recorded = {name: figures(folder, arguments) for name, arguments in CASES.items()}
    Path(sys.argv[1]).write_text(json.dumps(recorded, indent=1) + "\n")
