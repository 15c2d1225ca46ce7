"""Let an idle Python worker end without a traceback when its executor hangs up.

Spark closes the socket of a worker that it no longer needs. The worker then tries a last write to
it, and prints a BrokenPipeError that looks like a failure of the run.
"""

import os
import signal
import threading
from types import FrameType

from pyspark import TaskContext

from ibm1_spark.system.processes import RUN_VARIABLE


def end_quietly_when_idle() -> None:
    """Take effect in a task of an application that this package has started, and nowhere else."""
    is_our_worker = RUN_VARIABLE in os.environ and TaskContext.get() is not None
    may_handle = threading.current_thread() is threading.main_thread()
    if is_our_worker and may_handle and hasattr(signal, "SIGPIPE"):
        signal.signal(signal.SIGPIPE, _end_if_idle)


def _end_if_idle(number: int, frame: FrameType | None) -> None:
    if TaskContext.get() is None:
        os._exit(0)
