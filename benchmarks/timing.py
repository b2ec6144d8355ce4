import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")
Row = tuple[str, str, str, str, str]
"""Work, our figure, the baseline's, their ratio, and the target."""


def timed(work: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The shortest time in seconds, and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result
