"""Ready-made inputs, as expressions fitted to a horizon."""

from collections.abc import Callable

PRESETS: dict[str, Callable[[float], str]] = {
    "Decaying": lambda T: f"exp(-{5 / T:.3g}*t)",
    "Decaying oscillation": lambda T: f"exp(-{3 / T:.3g}*t) * cos(2*pi*{4 / T:.3g}*t)",
    "Step": lambda T: "1",
    "Delayed step": lambda T: f"step(t - {T / 5:.3g})",
    "Pulse": lambda T: f"pulse(t, {T / 10:.3g}, {3 * T / 10:.3g})",
    "Ramp": lambda T: f"t / {T:.3g}",
    "Sine": lambda T: f"sin(2*pi*{3 / T:.3g}*t)",
    "Square wave": lambda T: f"square(2*pi*t / {T / 4:.3g})",
    "Chirp": lambda T: f"sin(20*pi * (t / {T:.3g})^2)",
    "Zero": lambda T: "0",
}
