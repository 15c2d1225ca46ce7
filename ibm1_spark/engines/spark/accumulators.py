"""Accumulators that stay right when Spark runs a task again."""

from typing import Any

from pyspark import AccumulatorParam


class ByPartition(AccumulatorParam[dict[int, float]]):
    """A task that is run again replaces its value; a plain sum would count it twice."""

    def zero(self, value: dict[int, float]) -> dict[int, float]:
        return {}

    def addInPlace(self, total: dict[int, float], more: dict[int, float]) -> dict[int, float]:
        total.update(more)
        return total


class Distinct(AccumulatorParam[set[Any]]):
    """Every different value that a task has added."""

    def zero(self, value: set[Any]) -> set[Any]:
        return set()

    def addInPlace(self, total: set[Any], more: set[Any]) -> set[Any]:
        total |= more
        return total
