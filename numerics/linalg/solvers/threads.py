"""Sparse products and factorisations free the GIL, so threads put the other cores to work."""

import itertools
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from numerics.common.arrays import Array
from numerics.common.progress import Progress, checkpoint, watching
from numerics.errors import Cancelled

T = TypeVar("T")

_MOST_THREADS = 8
_POLL_SECONDS = 0.05
# Below this many numbers, threads cost more than they gain.
_WORTH_THREADS = 100_000
_WORTH_SHARING = 30_000_000
# And below this many states.
_WORTH_A_POOL = 400

_lent: ContextVar[int] = ContextVar("lent", default=0)


@cache
def _blas() -> Any:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def computing(progress: Progress | None, states: int) -> Iterator[None]:
    """Wrap a public computation: send it to `progress`, and leave BLAS one pool of threads.

    The wheels of NumPy and SciPy each bring a BLAS whose threads spin after a call. Calls that
    alternate between the two then wait for each other, and take several times as long.
    """
    with watching(progress), ExitStack() as restore:
        for library in _blas().lib_controllers:
            is_scipys = {"scipy", "scipy.libs"} & {*Path(library.filepath).parent.parts[-2:]}
            if (count := library.num_threads) > 1 and (is_scipys or states < _WORTH_A_POOL):
                library.set_num_threads(1)
                restore.callback(library.set_num_threads, count)
        yield


@cache
def import_in_lasting_thread(name: str) -> Any:
    """Return a module, imported by a thread that never ends.

    rslab's allocator, mimalloc, keeps its state with the thread that loaded it. Once that thread
    has ended, as the window's workers do, the next call crashes the process.
    """
    if threading.current_thread() is threading.main_thread():
        return import_module(name)
    module: Future[Any] = Future()

    def load_and_stay() -> None:
        try:
            module.set_result(import_module(name))
        except Exception as error:
            module.set_exception(error)
        else:
            threading.Event().wait()

    threading.Thread(target=load_and_stay, name=f"keeps {name}", daemon=True).start()
    return module.result()


def thread_count() -> int:
    """Return the number of threads that BLAS may use, so that one setting limits both."""
    if count := _lent.get():
        return count
    counts = [library["num_threads"] for library in _blas().info()]
    return min(max(counts, default=os.cpu_count() or 1), _MOST_THREADS)


@contextmanager
def threads_from_blas() -> Iterator[None]:
    """Leave BLAS one thread, and lend the others to `product` and to the solvers.

    BLAS's threads spin while they wait. That takes the cores from the solvers' threads, and on a
    busy machine it slows each small product by milliseconds.
    """
    if (count := thread_count()) == 1 or _lent.get():
        yield
        return
    token = _lent.set(count)
    try:
        with _blas().limit(limits=1):
            yield
    finally:
        _lent.reset(token)


def product(A: Array, B: Array) -> Array:
    """Return A @ B for real matrices, of which A is tall or wide."""
    if not _lent.get() or A.size * B.shape[1] < _WORTH_SHARING:
        return A @ B
    ends = np.linspace(0, max(A.shape), _lent.get() + 1).astype(int)
    pieces = [slice(*pair) for pair in itertools.pairwise(ends)]
    with ThreadPoolExecutor(len(pieces)) as pool:
        if A.shape[1] > len(A):
            return np.sum(list(pool.map(lambda piece: A[:, piece] @ B[piece], pieces)), axis=0)
        result = np.empty((len(A), B.shape[1]))
        list(pool.map(lambda piece: np.matmul(A[piece], B, out=result[piece]), pieces))
    return result


def column_parts(block: Array) -> list[Array]:
    """Return the block's columns in a part for each thread, unless the parts would be narrow."""
    count = min(thread_count(), block.shape[1] // 4) if block.size > _WORTH_THREADS else 1
    return np.array_split(block, max(count, 1), axis=1)


def run_tasks(tasks: Sequence[Callable[[], T]], size: int) -> list[T]:
    """Return the tasks' results, from threads if that pays for `size` numbers in all."""
    if len(tasks) > 1 and size > _WORTH_THREADS and thread_count() > 1:
        return in_threads(tasks)
    results = []
    for task in tasks:
        checkpoint()
        results.append(task())
    return results


def in_threads(
    tasks: Sequence[Callable[[], T]], interrupt: Callable[[], None] = lambda: None
) -> list[T]:
    """Return the tasks' results. The calling thread alone reports progress, and can be cancelled.

    Tasks then end at their next checkpoint, or by `interrupt`.
    """
    is_over = False

    def stop_if_over(*_: object) -> None:
        if is_over:
            raise Cancelled

    def run(task: Callable[[], T]) -> T:
        with watching(stop_if_over):
            return task()

    with ThreadPoolExecutor(thread_count()) as pool:
        futures = [pool.submit(run, task) for task in tasks]
        try:
            while wait(futures, _POLL_SECONDS).not_done:
                checkpoint()
        except BaseException:
            is_over = True
            interrupt()
            pool.shutdown(cancel_futures=True)
            raise
    return [future.result() for future in futures]
