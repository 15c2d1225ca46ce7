"""The `ibm1` command: parse, call, print. A command's module is imported only when it runs."""

import gc
import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from importlib import import_module
from types import FrameType

from ibm1_spark.allocator import share_among_threads
from ibm1_spark.cli.console import messages_to_stderr
from ibm1_spark.cli.parser import parse
from ibm1_spark.errors import InputError, RunError, one_line

log = logging.getLogger(__name__)

_FILES = (
    "out",
    "out_foreign",
    "rejected",
    "tokenized",
    "review",
    "report",
    "conditional_probabilities",
)
_SIGPIPE = 13


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0, 1 for a failed run, 2 for bad usage or input, or 128 + a signal's number."""
    args = vars(parse(arguments))
    job, quiet, verbose = (args.pop(name) for name in ("run", "quiet", "verbose"))
    # No kernel uses BLAS, whose idle threads would cost time at import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    share_among_threads()
    # PySpark says this whenever pandas 3 is installed. No command uses pandas.
    warnings.filterwarnings("ignore", "PySpark does not yet fully support pandas")
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, _terminate)
    with messages_to_stderr(quiet, verbose):
        try:
            status = _command(job)(**args)
            sys.stdout.flush()
            return status if isinstance(status, int) else 0
        except BrokenPipeError:
            # Python would flush stdout again as it exits, and complain.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            # The reader has had all that it wanted, unless there was a file to write as well.
            return (
                128 + _SIGPIPE if any(args.get(name) not in (None, "-") for name in _FILES) else 0
            )
        except KeyboardInterrupt:
            log.error("interrupted")
            return 130
        except (InputError, RunError, OSError, MemoryError) as error:
            log.error("%s", one_line(error), exc_info=verbose)
            return 2 if isinstance(error, InputError) else 1


def _command(name: str) -> Callable[..., object]:
    """Imports make many objects that last, and collecting among them would be time lost."""
    module, function = name.split(":")
    is_new = f"ibm1_spark.{module}" not in sys.modules
    gc.disable()
    try:
        return getattr(import_module(f"ibm1_spark.{module}"), function)
    finally:
        if is_new:
            gc.freeze()
        gc.enable()


def _terminate(number: int, frame: FrameType | None) -> None:
    """Unwind as Ctrl-C does, so that Spark is stopped and scratch files go."""
    raise SystemExit(128 + number)
