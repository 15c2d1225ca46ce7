"""What a thread is working on, so that messages and Spark's jobs can be named for it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Activity(NamedTuple):
    command: str = "ibm1"  # with its input, if it has one
    corpus: str = ""  # of several
    step: str = ""

    def __str__(self) -> str:
        return ": ".join(filter(None, self))


_CURRENT = ContextVar[Activity]("activity")


def activity() -> Activity:
    return _CURRENT.get(Activity())


@contextmanager
def working_on(**parts: str) -> Iterator[None]:
    """Change some parts of this thread's activity for a while."""
    earlier = _CURRENT.set(activity()._replace(**parts))
    try:
        yield
    finally:
        _CURRENT.reset(earlier)
