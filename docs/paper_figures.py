"""Remakes the table and figures of docs/paper.md. It needs Matplotlib, from the `test` extra."""

from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import numerics

HEAT = numerics.example("heat")
PAPER = numerics.Settings(
    x0_gamma=1, b_gamma=1, x0_order=10, b_order=10, b_gramian="lmi", lmi_objective="trace"
)
PRINTED = {  # bound and error
    ("x0", "bt", 5): (7.64e-5, 2.80e-5),
    ("x0", "bt", 10): (1.32e-6, 6.76e-7),
    ("x0", "spa", 5): (1.53e-4, 5.33e-5),
    ("x0", "spa", 10): (2.57e-6, 1.77e-6),
    ("B", "bt", 5): (1.69e-4, 3.25e-5),
    ("B", "bt", 10): (7.88e-7, 5.31e-8),
    ("B", "spa", 5): (1.69e-4, 3.42e-6),
    ("B", "spa", 10): (7.88e-7, 4.00e-9),
}
COLOURS = {"bt": "#0072B2", "spa": "#D55E00", "x0": "#009E73", "B": "#CC79A7"}


def table(by_order):
    points = {(point.part, point.method, point.order): point for point in by_order.points}
    lines = ["| subsystem | method | r | bound, paper | bound | error, paper | error |"]
    lines.append("|---" * 7 + "|")
    for (part, method, r), (bound, error) in PRINTED.items():
        ours = points[part, method, r]
        figures = (f"{x:.2e}".replace("e-0", "e-") for x in (bound, ours.bound, error, ours.error))
        lines.append(f"| {part} | {method.upper()} | {r} | {' | '.join(figures)} |")
    return "\n".join(lines)


def draw_study(axes, study, part):
    for method in ("bt", "spa"):
        points = [p for p in study.points if (p.part, p.method) == (part, method)]
        x, colour = [getattr(p, study.variable) for p in points], COLOURS[method]
        for name, style in (("bound", "--"), ("error", "-")):
            y = [getattr(p, name) / p.norm for p in points]
            axes.semilogy(x, y, style, color=colour, label=f"{method.upper()} {name}")
        for r in (5, 10) if study.variable == "order" else ():
            printed = np.array(PRINTED[part, method, r]) / points[0].norm
            label = "the paper's tables" if (method, r) == ("spa", 10) else None
            axes.semilogy([r, r], printed, "o", color="black", fillstyle="none", label=label)
    axes.set(xlabel="order" if study.variable == "order" else "γ", ylabel="relative to ‖y‖")
    axes.set_title(f"{part} subsystem" + ", order 10" * (study.variable == "gamma"))


def draw_pointwise(axes, reducer, part):
    for method in ("bt", "spa"):
        for r, style in ((5, "--"), (10, "-")):
            settings = replace(PAPER, x0_method=method, b_method=method, x0_order=r, b_order=r)
            comparison = reducer.compare(reducer.reduce(HEAT.scenario, settings).rom, HEAT.scenario)
            error = abs(comparison.parts[part].full - comparison.parts[part].reduced)
            label = f"{method.upper()}, r = {r}"
            axes.semilogy(comparison.t, error, style, color=COLOURS[method], label=label)
    axes.set(xlabel="t", ylabel="|y − ỹ|", title=f"{part} subsystem", ylim=(1e-13, 1e-1))


def main():
    reducer = numerics.Reducer(HEAT.system)
    by_order = numerics.order_study(reducer, HEAT.scenario, PAPER)
    by_gamma = numerics.gamma_study(reducer, HEAT.scenario, PAPER, gammas=np.linspace(1, 6, 21))
    print(table(by_order))

    figure, grid = plt.subplots(3, 2, figsize=(10, 10), layout="constrained")
    for part, rom in reducer.reduce(HEAT.scenario, PAPER).rom.subsystems.items():
        index = np.arange(1, len(rom.hsv) + 1)
        grid[0, 0].semilogy(index, rom.hsv, ".-", color=COLOURS[part], label=f"{part} subsystem")
    grid[0, 0].set(xlabel="index", title="Hankel singular values")
    draw_study(grid[0, 1], by_gamma, "x0")
    for column, part in enumerate(("x0", "B")):
        draw_pointwise(grid[1, column], reducer, part)
        draw_study(grid[2, column], by_order, part)
    for axes in grid.flat:
        axes.legend(fontsize="small")
        axes.grid(alpha=0.3)
    figure.savefig(Path(__file__).parent / "images" / "paper.png", dpi=90)


if __name__ == "__main__":
    main()
