"""Sharing work among the cores. The sampler and the solvers release Python's lock, so threads fill them."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from contextvars import ContextVar

from bayes_soil import progress

ABANDONED: ContextVar[threading.Event] = ContextVar("abandoned")
"""Only the main thread hears an interrupt. It sets this event to stop the others' samplers."""


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def solver_threads() -> int:
    """How many threads share the draws of a compiled solver."""
    return min(available_cores(), 8)


def side_by_side[T, R](
    fit: Callable[[T], R],
    items: Sequence[T],
    cores: int,
    description: str = "Fitting",
    shorten: str = "",
    seconds: float | None = None,
) -> list[R]:
    """Each item's fit, in order. An interrupt or an error stops the samplers that are still running.

    The last three arguments are those of `progress.task`.
    """
    from threadpoolctl import threadpool_limits

    # Before the threads, as two of them may not import it at once. Without it, fits fall back to PyMC.
    with suppress(Exception), progress.task("Loading the sampler"):
        import nutpie  # noqa: F401
    abandoned = threading.Event()
    pool = ThreadPoolExecutor(cores, initializer=ABANDONED.set, initargs=(abandoned,))
    try:
        with (
            threadpool_limits(1),
            progress.task(description, len(items), seconds=seconds, shorten=shorten, abreast=cores) as task,
        ):
            futures = [pool.submit(fit, item) for item in items]
            for future in futures:
                future.add_done_callback(lambda _: task.advance())
            # On Windows only a wait with a time limit hears Ctrl-C.
            for future in futures:
                while not wait([future], timeout=0.5).done:
                    pass
                future.result()
            return [future.result() for future in futures]
    finally:
        abandoned.set()
        pool.shutdown(wait=False, cancel_futures=True)
