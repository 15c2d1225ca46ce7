"""Name Spark's jobs for what they do, as its UI and its history server show them."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from pyspark import RDD, SparkContext

from ibm1_spark.system.activity import activity

T = TypeVar("T")

# The first is a job's description. The second is the name of the job and of its stages.
_PROPERTIES = ("spark.job.description", "callSite.short")


@contextmanager
def named_jobs(context: SparkContext) -> Iterator[None]:
    """Name the jobs that this thread starts meanwhile. A user's own names come back afterwards."""
    earlier = {key: context.getLocalProperty(key) for key in _PROPERTIES}
    for key in _PROPERTIES:
        context.setLocalProperty(key, str(activity()))
    try:
        yield
    finally:
        with suppress(Exception):  # the context may have been stopped by now
            for key, value in earlier.items():
                context.setLocalProperty(key, value)  # type: ignore[arg-type]


def collected(rdd: RDD[T]) -> list[T]:
    """Do what `RDD.collect` does, which would name the job for a line of this package."""
    with named_jobs(rdd.context):
        return rdd.context.runJob(rdd, iter)
