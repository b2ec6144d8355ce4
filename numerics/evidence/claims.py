"""What is known of one ROM's error, whichever method made it. `wording` puts it into words.

Exported ROMs store these values by their field names.
"""

import math
from dataclasses import dataclass
from typing import Literal

from numerics.problem.ranges import Range

Kind = Literal["proved", "measured"]
FIELD_ERROR = "peak error at any node"
"""The quantity of a claim on all states of the full model."""


@dataclass(frozen=True, kw_only=True)
class Claim:
    """One statement on the size of the error. A measured one is not a bound."""

    kind: Kind
    quantity: str
    """What the claim is about, such as "L2 error" or "peak error"."""
    inputs: Literal["given", "range", "any"]
    horizon: float = math.inf
    band: tuple[float, ...] | None = None
    """If given, only inputs with these angular frequencies are meant."""
    values: tuple[float, ...] = ()
    """The error in the outputs' units: one value, one for each output, or none beside a share."""
    unit: str = ""
    """The unit of a single value, such as "K" or "·‖u‖"."""
    offset: float = 0.0
    """What the initial state adds to a gain."""
    share: float | None = None
    reference: str = ""
    """What `share` is a share of, such as "the output"."""
    basis: str = ""
    """What the claim rests on, such as "over 34 signals"."""
    limits: tuple[float, ...] = ()
    """If the claim chose the order, these are the tolerances: of `share`, or else of `values`."""

    @property
    def ratio(self) -> float | None:
        """The largest error as a multiple of its tolerance, or None if it was held to none."""
        if not self.limits:
            return None
        figures = self.values if self.share is None else (self.share,)
        return max(figure / limit for figure, limit in zip(figures, self.limits, strict=True))

    @property
    def is_finite(self) -> bool:
        return math.isfinite(sum(self.values) + self.offset if self.values else self.share or 0)


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """A ROM's claims, with the inputs and the assumptions that they are for."""

    order: int
    recipe: str
    """Each part's method and order, such as "BT 5 + SPA 7"."""
    origin: str = ""
    """Where the basis came from. It is empty for the paper's method, in any frame."""
    input_names: tuple[str, ...]
    input_units: tuple[str, ...]
    output_names: tuple[str, ...]
    output_units: tuple[str, ...]
    range: Range | None = None
    given: tuple[str, ...] = ()
    """The given input, as one text for each signal."""
    v0: tuple[float, ...] = ()
    v0_range: Range | None = None
    claims: tuple[Claim, ...] = ()
    """The one that a reader should see first comes first."""
    formulas: tuple[str, ...] = ()
    """Paragraphs that give the bound for any other input, or the reason why there is none."""
    remarks: tuple[str, ...] = ()
    """Sentences on how the error was measured, and on what is known of stability."""
    caveats: tuple[str, ...] = ()
    """Sentences that limit what the claims mean."""

    @property
    def ratio(self) -> float | None:
        """The largest error as a multiple of its tolerance, or None if none chose the order."""
        return max((r for claim in self.claims if (r := claim.ratio) is not None), default=None)

    @property
    def covers_field(self) -> bool:
        return any(claim.quantity == FIELD_ERROR for claim in self.claims)

    @property
    def is_met(self) -> bool | None:
        return None if self.ratio is None else bool(self.ratio <= 1)
