"""One ROM for the inputs and the initial state together, chosen by its worst peak error.

`reductor` is the entry point. It grows a `surrogate`, on which `fitting` makes a ROM of each order
and `peak_search` finds its worst inputs. `surrogate_error` adds what the surrogate itself misses.

A peak error is linear in the loads, so the adjoint equation gives the worst ones exactly, and only
the parameters' schedule is searched. That is why this package shares no search with `empirical`.
"""

from numerics.reductors.joint.limits import Limits
from numerics.reductors.joint.measurement import measurement_of
from numerics.reductors.joint.reductor import JointReductor

__all__ = ["JointReductor", "Limits", "measurement_of"]
