"""Print a command's messages and its progress to stderr."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ibm1_spark.system.activity import activity
from ibm1_spark.system.terminal import printable


class _MessageHandler(logging.Handler):
    """Plain lines. A terminal also gets a progress bar below them."""

    def __init__(self) -> None:
        super().__init__()
        self._bar: Any = None

    def emit(self, record: logging.LogRecord) -> None:
        level = f"ibm1: {record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        message = self.format(record)
        corpus = activity().corpus  # of several, whose lines come in any order
        if corpus and not message.startswith(f"{corpus}: "):
            message = f"{corpus}: {message}"
        line = level + printable(message)
        progress = getattr(record, "progress", None)
        if progress and not corpus and sys.stderr.isatty():
            self._advance(*progress)
        else:
            self.close_bar()
        if self._bar:
            self._bar.console.print(line, markup=False, highlight=False, emoji=False)
        else:
            try:
                print(line, file=sys.stderr, flush=True)
            except BrokenPipeError:  # nobody reads the messages, but the work is still wanted
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())

    def _advance(self, task: str, done: int, total: int) -> None:
        if self._bar is None:
            from rich.console import Console
            from rich.progress import Progress

            self._bar = Progress(
                console=Console(stderr=True), transient=True, redirect_stdout=False
            )
            self._bar.add_task(task)
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], description=task, completed=done, total=total)
        if done == total:
            self.close_bar()

    def close_bar(self) -> None:
        if self._bar:
            self._bar.stop()
        self._bar = None


@contextmanager
def messages_to_stderr(quiet: bool, verbose: bool) -> Iterator[None]:
    logger = logging.getLogger("ibm1_spark")
    handler = _MessageHandler()
    logger.setLevel(logging.DEBUG if verbose else logging.WARNING if quiet else logging.INFO)
    logger.addHandler(handler)
    # py4j logs a traceback of its own when a call is interrupted.
    logging.getLogger("py4j").setLevel(logging.INFO if verbose else logging.CRITICAL)
    logging.getLogger().addHandler(silence := logging.NullHandler())
    try:
        yield
    finally:
        handler.close_bar()
        logger.removeHandler(handler)
        logger.setLevel(logging.NOTSET)
        logging.getLogger().removeHandler(silence)
