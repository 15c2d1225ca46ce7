"""Accumulators that stay right when Spark runs a task again."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from pyspark import AccumulatorParam


class ByPartition(AccumulatorParam[dict[int, float]]):
    """A task that is run again replaces its value; a plain sum would count it twice."""

    def zero(self, value: dict[int, float]) -> dict[int, float]:
        return {}

    def addInPlace(self, total: dict[int, float], more: dict[int, float]) -> dict[int, float]:
        total.update(more)
        return total


class Skipped(AccumulatorParam[Counter[str]]):
    """The driver warns as each task's counts arrive, since a DataFrame's work has no last step."""

    def __init__(self, warn: Callable[[Counter[str]], None]) -> None:
        self._warn: Callable[[Counter[str]], None] | None = warn

    def __getstate__(self) -> dict[str, Any]:
        return {"_warn": None}

    def zero(self, value: Counter[str]) -> Counter[str]:
        return Counter()

    def addInPlace(self, total: Counter[str], more: Counter[str]) -> Counter[str]:
        if self._warn and more:
            self._warn(more)
        return total + more


class Distinct(AccumulatorParam[set[Any]]):
    """Every different value that a task has added."""

    def zero(self, value: set[Any]) -> set[Any]:
        return set()

    def addInPlace(self, total: set[Any], more: set[Any]) -> set[Any]:
        total |= more
        return total
