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
        earlier = error.__context__
        while isinstance(earlier, Exception):
            earlier = earlier.__context__
        # Py4J may have failed in clearing up after an interrupt.
        if isinstance(earlier, KeyboardInterrupt | SystemExit):
            raise earlier from None
        try:
            report = str(error)
        except (Py4JError, ConnectionError):
            report = "the JVM has gone"
        log.debug("%s", report)
        if refusal := re.search(r"^ibm1_spark\.errors\.InputError: (.*)", report, re.MULTILINE):
            raise InputError(refusal[1]) from None
        raise RunError(f"{what} failed: {cause_in(report)}") from error


_MORE_HEAP = "raise --driver-memory, and on a cluster --executor-memory, or give --prune"
_KILLED = (
    r"exceeding (physical |virtual )?memory limits|running .* beyond .* memory limit|OOMKilled"
)
_ADVICE = {  # for what Spark's report says
    "PYTHON_VERSION_MISMATCH|Cannot run program": (
        "set PYSPARK_PYTHON to a Python like the driver's (see docs/cluster.md)"
    ),
    "TaskResultLost": "the driver's JVM may have had no room for it, so raise --driver-memory",
    # Spark ends a JVM in which a task runs out of heap. On a local master, that is the driver's.
    "SparkContext was shut down|stopped SparkContext|the JVM has gone|Py4JNetworkError|"
    "Connection refused|Answer from Java side is empty": (
        "if nobody stopped Spark, its JVM probably ran out of heap, so raise --driver-memory"
    ),
}


def cause_in(report: str) -> str:
    """Pick the line of a report that says most: a worker's Python exception, or else the JVM's
    first.
    """
    if "OutOfMemoryError" in report:
        return f"a JVM ran out of memory; {_MORE_HEAP}"
    if killed := re.search(_KILLED, report):
        said = re.search(r"[\d.]+ ?\w+ of [\d.]+ ?\w+ physical memory used", report)
        usage = f" ({said[0]})" if said else f" ({killed[0]})"
        remedy = "raise spark.executor.memoryOverhead, or lower spark.executor.cores"
        return f"an executor's container was killed for its memory{usage}; {remedy}"
    if "FetchFailedException" in report:  # Spark's report has only this effect of the losses
        cause = "executors were lost again and again, and Spark's warnings in the log say why"
        usual = "usually their containers are killed for memory"
        return f"{cause}; {usual}, so raise spark.executor.memoryOverhead"
    if lost := re.search(r"ExecutorLostFailure.*?(?=\n\s*Driver stacktrace|\Z)", report, re.DOTALL):
        return " ".join(lost[0].split())[:1500]  # the cluster's reason takes several lines
    python = re.search(r"^(?!java\.|org\.)[\w.]*(Error|Exception)(: .*|$)", report, re.M)
    java = re.search(r"[\w.]+(Error|Exception): .*", report)
    exception = python or java
    cause = (exception[0] if exception else report.strip().partition("\n")[0])[:400]
    advice = [text for signs, text in _ADVICE.items() if re.search(signs, report)]
    return "; ".join([cause, *advice[:1]])
