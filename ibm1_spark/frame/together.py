"""Work on several corpora at once, each from a thread of the driver."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed, wait
from contextvars import copy_context
from typing import TypeVar

from ibm1_spark.engines.context import EngineContext
from ibm1_spark.engines.sharing import SharedMemory

T = TypeVar("T")
R = TypeVar("R")

_BETWEEN_CANCELLINGS = 0.2  # seconds


def together(
    context: EngineContext,
    work: Callable[[EngineContext, T], R],
    corpora: Sequence[T],
    memory: int | None,
) -> Generator[R, None, None]:
    """Yield the results as they come. If this is left early, the other corpora are stopped.

    The work on each corpus gets a context of its own, whose engine has a share of the memory.
    """
    at_once = min(context.engine.corpora_at_once, len(corpora)) if context.wants_spark else 1
    if at_once < 2:
        yield from (work(context, corpus) for corpus in corpora)
        return
    shared = SharedMemory(context.engine.budget(memory).shared_entries, at_once)

    def work_beside_others(corpus: T) -> R:
        share = shared.new_share()
        try:
            return work(context.beside(share), corpus)
        finally:
            share.hold(0)

    with ThreadPoolExecutor(at_once) as pool:
        started = [pool.submit(copy_context().run, work_beside_others, x) for x in corpora]
        try:
            yield from (done.result() for done in as_completed(started))
        finally:
            running = {one for one in started if not (one.done() or one.cancel())}
            while running:  # a thread that is between two jobs will start another
                context.engine.cancel_others()
                running = wait(running, _BETWEEN_CANCELLINGS).not_done
