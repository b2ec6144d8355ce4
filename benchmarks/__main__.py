import argparse
import subprocess
import sys

from threadpoolctl import threadpool_limits

from benchmarks import (
    corners,
    exports,
    gramians,
    lmi,
    measured,
    meshes,
    norms,
    recorded,
    reduction,
    scaling,
    thermal,
)

SUITES = {
    "lmi": lmi.against_clarabel,
    "dense": gramians.dense_against_fixed_point,
    "sparse": gramians.low_rank_against_adi,
    "square": meshes.square,
    "square-auto": meshes.automatic_square,
    "cube": meshes.cube,
    "cube-scaling": meshes.cube_scaling,
    "auto-gamma": reduction.auto_gamma,
    "measured": measured.against_moment_matching,
    "corners": corners.against_measuring,
    "thermal": thermal.against_moment_matching,
    "thermal-large": thermal.large_module,
    "scaling": scaling.rows,
    "norms": norms.against_hamiltonian,
    "exports": exports.on_a_profile,
    "release": recorded.against_release,
    "paper": reduction.paper_example,
}


def run(name: str) -> None:
    print(f"\n## {name}\n")
    if name == "window":
        from benchmarks import window

        window.main()
        return
    print("| work | bilmor | baseline | ratio | target |\n|---|---|---|---|---|")
    with threadpool_limits(1):
        for row in SUITES[name]():
            print(f"| {' | '.join(row)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", help=f"of {', '.join(SUITES)}, window; default: all")
    names = parser.parse_args().names or [*SUITES, "window"]
    if unknown := set(names) - {*SUITES, "window"}:
        parser.error(f"no benchmark is called {', '.join(unknown)}")
    if len(names) == 1:
        run(names[0])
        return
    # A process each: on Linux, a child reports its parent's peak memory if that is the larger.
    for name in names:
        subprocess.run([sys.executable, "-m", "benchmarks", name], check=True)


main()
