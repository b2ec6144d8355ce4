"""The peak errors that a joint ROM aims at."""

from dataclasses import dataclass

import numpy as np

from numerics.common.arrays import Array


@dataclass(frozen=True, eq=False)
class Limits:
    """The limit of each target, which is an output's number, or p plus a node's number."""

    outputs: Array
    """One for each output, in its own units. They also weigh the outputs against one another."""
    field: float | None = None
    binds_outputs: bool = True
    """Whether the outputs must meet their limits. They need not if only the field has one."""

    def of(self, targets: Array) -> Array:
        return np.append(self.outputs, self.field or np.inf)[np.minimum(targets, len(self.outputs))]

    def binds(self, targets: Array) -> Array:
        """Return for each target whether it must meet its limit."""
        return self.binds_outputs | (targets >= len(self.outputs))

    def shares(self, targets: Array, errors: Array) -> Array:
        """Return each error divided by its target's limit, or 0 where that does not bind."""
        return np.where(self.binds(targets), errors / self.of(targets), 0.0)

    @property
    def key(self) -> tuple[bytes, float | None, bool]:
        return self.outputs.tobytes(), self.field, self.binds_outputs
