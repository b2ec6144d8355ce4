"""What a measurement tried, in words."""

from collections import Counter
from collections.abc import Sequence

from numerics.evidence.measurement import SignalError

_KINDS = {
    "step": ("step", "steps (to corners and inside)"),
    "switching": ("random switching signal", "random switching signals"),
    "pulses": ("train of short pulses", "trains of short pulses"),
    "wave": ("square wave", "square waves"),
}


def summary(rows: Sequence[SignalError], horizon: float, floor: str) -> str:
    """`floor` says what a faint output's error is divided by."""
    counts = Counter(row.kind for row in rows)
    tried = ["the given input"] * counts.pop("given", 0)
    tried += [f"{count} {_KINDS[kind][count > 1]}" for kind, count in counts.items()]
    listed = " and ".join(filter(None, [", ".join(tried[:-1]), tried[-1]]))
    text = (
        f"Measured against the full model, up to t = {horizon:g}, on {len(rows)} "
        f"signal{'s' * (len(rows) > 1)}: {listed}."
    )
    if unseen := sum(row.unseen for row in rows):
        text += (
            f" They include the worst that a search found, and {unseen} of them chose neither the "
            "basis nor the order."
        )
    if faint := [row.own_error for row in rows if row.own_error is not None]:
        text += (
            f" On {len(faint)} the output is faint, and the error is divided by {floor}; relative "
            f"to that output itself it reaches {max(faint):.2g}."
        )
    return text + " This is a measurement, not a bound."
