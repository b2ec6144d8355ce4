"""The peak errors that a joint ROM aims at."""

from dataclasses import dataclass

import numpy as np

from numerics.common.arrays import Array


@dataclass(frozen=True, eq=False)
class Limits:
    """An error's target is an output's number, or p plus a node's number."""

    outputs: Array
    """One for each output, in its own units. They also weigh the outputs against one another."""
    field: float | None = None
    binds_outputs: bool = True
    """It is False if only the field has a tolerance."""

    def shares(self, targets: Array, errors: Array) -> Array:
        """Return each error divided by its target's limit."""
        outputs = self.outputs if self.binds_outputs else np.full(len(self.outputs), np.inf)
        limits = np.append(outputs, self.field or np.inf)[np.minimum(targets, len(outputs))]
        return np.divide(errors, limits, out=np.zeros(len(errors)), where=limits < np.inf)

    @property
    def key(self) -> tuple[bytes, float | None, bool]:
        return self.outputs.tobytes(), self.field, self.binds_outputs
