"""Writes the samples that are missing: python -m tests.io.export.make_samples

The samples of a released version are what users have on their disks, and are never written again.
Version 1 was written under Python 3.11 and version 2 under 3.13, so each Python reads the other's.
"""

from dataclasses import replace

from numerics import (
    Reducer,
    Samples,
    Scenario,
    Settings,
    example,
    gamma_study,
    order_study,
    reduce,
    save_rom,
)
from numerics.io.initial_states import InitialState
from numerics.io.project import archive as project
from numerics.io.project.archive import KeptRom, Project, save_project
from numerics.io.project.recipes import Source
from numerics.io.project.snapshot import take_snapshot
from tests.io.export.helpers import SAMPLES
from tests.io.export.kinds import reduced, rod


def thinned(comparison):
    parts = {
        name: replace(part, full=part.full[::100], reduced=part.reduced[::100])
        for name, part in comparison.parts.items()
    }
    return replace(comparison, t=comparison.t[::100], parts=parts)


def whole_project():
    """Real results, in which every kind of stored value appears."""
    reducer = Reducer(replace(rod(6), name="Öfen"))
    held = Samples([0, 0.5, 2], [1, 0.5, 0], hold="previous", source="u.csv")
    scenario = Scenario([held, "1 + exp(-t)"], 2, -2, [(0, 1), (1, 3)])
    settings = Settings(b_method="spa", b_order=3, tolerance=1e-6, output_weights=(1, 2))
    result = reducer.reduce(scenario, settings)
    overflowing = reducer.reduce(Scenario("100", 2), Settings(x0_gamma=1, b_gamma=1, b_order=2))
    measured = reducer.reduce(scenario, Settings(tolerance=0.1, goal="measured"))
    source = Source(
        mapping={"A": "Af"},
        example="random",
        parameters={"size": 7, "strength": 0.5},
        initial_state=InitialState("steady", (1.0, 2.0)),
        input_names=reducer.system.input_names,
    )
    return Project(
        system=reducer.system,
        source=source,
        scenario=scenario,
        settings=settings,
        notes=("X0 is a steady state.",),
        analysis=reducer.analyse(),
        result=result,
        comparison=thinned(reducer.compare(result.rom, scenario)),
        studies=(
            order_study(reducer, scenario, result.resolved, orders=[1, 2], simulate=False),
            gamma_study(reducer, scenario, result.resolved, gammas=[1.25], methods=["bt"]),
        ),
        kept=(KeptRom("<b>loud</b>", overflowing, colour=2),),
        snapshot=take_snapshot(reducer),
        view={"tab": 2, "sliders": [[1, 0.5]]},
        trial=Scenario(["sin(t)", "2"], 5),
        alternatives=(measured, reducer.reduce(scenario, Settings(tolerance=0.3, proof="corners"))),
        error_map=reducer.error_map(measured),
    )


def main():
    for kind in ("weighted", "measured", "corners"):
        if not (path := SAMPLES / f"rom-v1-{kind}.mat").exists():
            save_rom(path, reduced(kind)[1])
    if not (path := SAMPLES / "rom-v2.mat").exists():
        module = example("power-module")
        save_rom(
            path,
            reduce(module.system, module.scenario, Settings(joint_order=8, field_tolerance=50)),
        )
    if not (path := SAMPLES / f"project-v{project.FORMAT_VERSION}.bilmor").exists():
        save_project(path, whole_project())


if __name__ == "__main__":
    main()
