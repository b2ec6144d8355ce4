"""Writes the samples of a new format version: python -m tests.writing.make_samples

The samples of a released version are what users have on their disks, and are never written again.
"""

from dataclasses import replace

from numerics import Reducer, Samples, Scenario, Settings, gamma_study, order_study, save_rom
from numerics.io import project, rom_format
from numerics.io.project import KeptRom, Project, save_project
from numerics.io.recipes import Source
from numerics.snapshot import take_snapshot
from tests.writing.helpers import SAMPLES, small_reducer, small_result, small_system


def thinned(comparison):
    parts = {
        name: replace(part, full=part.full[::100], reduced=part.reduced[::100])
        for name, part in comparison.parts.items()
    }
    return replace(comparison, t=comparison.t[::100], parts=parts)


def whole_project():
    """Real results, in which every kind of stored value appears."""
    reducer = Reducer(small_system(m=2, p=1, q=2, name="Öfen"))
    held = Samples([0, 0.5, 2], [1, -0.5, 0], hold="previous", source="u.csv")
    scenario = Scenario(["exp(-t)", held], 2, [1, -2])
    settings = Settings(x0_gamma=1, b_gamma=1.25, b_method="spa", b_order=3, tolerance=0.1)
    result = reducer.reduce(scenario, settings)
    lyapunov = replace(result.resolved, b_method="bt", b_gramian="lyapunov")
    overflowing = reducer.reduce(Scenario("100", 2), lyapunov)
    source = Source(mapping={"A": "Af"}, example="random", parameters={"size": 7, "strength": 0.5})
    return Project(
        system=reducer.system,
        source=source,
        scenario=scenario,
        settings=settings,
        notes=("γ was given.",),
        analysis=reducer.analyse(),
        result=result,
        comparison=thinned(reducer.compare(result.rom, scenario)),
        studies=(
            order_study(reducer, scenario, result.resolved, orders=[1, 2], simulate=False),
            gamma_study(reducer, scenario, result.resolved, gammas=[1.25], methods=["bt"]),
        ),
        kept=(KeptRom("<b>loud</b>", overflowing),),
        snapshot=take_snapshot(reducer),
        view={"tab": 2, "outputs": [0]},
    )


def main():
    SAMPLES.mkdir(exist_ok=True)
    result = small_result()
    for suffix in (".mat", ".npz"):
        if not (path := SAMPLES / f"rom-v{rom_format.FORMAT_VERSION}{suffix}").exists():
            save_rom(path, result, bases=small_reducer(3, 2, 2).bases(result))
    if not (path := SAMPLES / f"project-v{project.FORMAT_VERSION}.bilmor").exists():
        save_project(path, whole_project())


if __name__ == "__main__":
    main()
