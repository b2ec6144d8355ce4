"""Seeds for property tests that take too long to run them all among the quick tests."""

import pytest


def first_are_quick(seeds, quick):
    """Return the seeds as parameters, of which all but the first `quick` are marked slow."""
    return [pytest.param(seed, marks=pytest.mark.slow if seed >= quick else ()) for seed in seeds]
