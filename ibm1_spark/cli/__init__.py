"""The `ibm1` program: parse the command line, run the command, and print what came of it."""

import gc
import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Sequence
from importlib import import_module
from types import FrameType

from ibm1_spark.cli.console import messages_to_stderr
from ibm1_spark.cli.parser import parse
from ibm1_spark.errors import InputError, RunError, one_line
from ibm1_spark.options.declaring import OUTPUT, OUTPUT_FOLDER
from ibm1_spark.system.allocator import share_among_threads

log = logging.getLogger(__name__)

_SIGPIPE = 13


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. Return 0, 1 for a failed run, 2 for bad input, or 128 + a signal's number."""
    command, given, config, quiet, verbose = parse(arguments)
    writes_files = False
    # No kernel uses BLAS, whose idle threads would cost time at import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    share_among_threads()
    # PySpark says this whenever pandas 3 is installed. No command uses pandas.
    warnings.filterwarnings("ignore", "PySpark does not yet fully support pandas")
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, _terminate)
    with messages_to_stderr(quiet, verbose):
        try:
            options = command.checked(given, config)
            writes_files = bool(set(options.locations(OUTPUT, OUTPUT_FOLDER)) - {"-"})
            _import_the_frame()
            result = command.run(options)
            status = command.show(result, options) if command.show else None
            sys.stdout.flush()
            return status or 0
        except BrokenPipeError:
            # Python would flush stdout again as it exits, and complain.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            # The reader has had all that it wanted, unless there was a file to write as well.
            return 128 + _SIGPIPE if writes_files else 0
        except KeyboardInterrupt:
            log.error("interrupted")
            return 130
        except (InputError, RunError, OSError, MemoryError) as error:
            log.error("%s", one_line(error), exc_info=verbose)
            return 2 if isinstance(error, InputError) else 1


def _import_the_frame() -> None:
    """Import with the garbage collector off, because imports make many objects that last."""
    if "ibm1_spark.frame.job" not in sys.modules:
        gc.disable()
        try:
            import_module("ibm1_spark.frame.job")
        finally:
            gc.freeze()
            gc.enable()


def _terminate(number: int, frame: FrameType | None) -> None:
    """Unwind as Ctrl-C does, so that Spark is stopped and scratch files go."""
    raise SystemExit(128 + number)
