"""The time integrator for any input: collocation with step-size control.

`integrator` chooses one of the `schemes` and a `propagator`, which solves that scheme's equations:
in `single_steps`, in `modal_steps` or by `relaxation`. `step_control` runs it to the horizon.
"""

from numerics.simulation.collocation.integrator import integrate
from numerics.simulation.collocation.schemes import radau
from numerics.simulation.collocation.step_control import Runs

__all__ = ["Runs", "integrate", "radau"]
