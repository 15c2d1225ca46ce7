"""Spark's failures, in one line."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager

from py4j.protocol import Py4JError
from pyspark.errors import PySparkException

from ibm1_spark.errors import InputError, RunError

log = logging.getLogger(__name__)


@contextmanager
def translating_errors(what: str = "Spark") -> Iterator[None]:
    try:
        yield
    except (Py4JError, PySparkException, ConnectionRefusedError, ConnectionResetError) as error:
        try:
            report = str(error)
        except (Py4JError, ConnectionError):
            report = "the JVM has gone"
        log.debug("%s", report)
        if refusal := re.search(r"^ibm1_spark\.errors\.InputError: (.*)", report, re.MULTILINE):
            raise InputError(refusal[1]) from None
        raise RunError(f"{what} failed: {cause_in(report)}") from error


def cause_in(report: str) -> str:
    """The line that says most: a worker's Python exception, or else the JVM's first."""
    if "OutOfMemoryError" in report:
        return "a JVM ran out of memory; raise --driver-memory or --executor-memory, or --prune"
    if "PYTHON_VERSION_MISMATCH" in report or "Cannot run program" in report:
        advice = "; set PYSPARK_PYTHON to a Python like the driver's (see docs/cluster.md)"
    else:
        advice = ""
    python = re.search(r"^(?!java\.|org\.)[\w.]*(Error|Exception): .*", report, re.MULTILINE)
    java = re.search(r"[\w.]+(Error|Exception): .*", report)
    found = python or java
    return (found[0] if found else report.strip().partition("\n")[0])[:400] + advice
