"""The former names of `subsystem.py`, until all that import them have switched."""

from numerics.gramians.dense.subsystem import DenseSubsystem, Gramians

__all__ = ["Gramians", "Model"]

Model = DenseSubsystem
Model.__name__ = "Model"  # Snapshots store it.
