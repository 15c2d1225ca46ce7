"""The RDDs and broadcasts that a run keeps on the cluster until it ends."""

from typing import Any

from pyspark import RDD, Broadcast, SparkContext, StorageLevel

from ibm1_spark.engines.spark.broadcasting import broadcast, destroy


class Persisted:
    def __init__(self, context: SparkContext) -> None:
        self._context = context
        self._rdds: list[RDD[Any]] = []
        self._broadcasts: list[Broadcast[Any]] = []
        self._layout: tuple[Any, Broadcast[Any]] | None = None

    def keep(self, rdd: RDD[Any], level: StorageLevel = StorageLevel.MEMORY_AND_DISK) -> RDD[Any]:
        self._rdds.append(rdd if rdd.is_cached else rdd.persist(level))
        return rdd

    def broadcast(self, value: Any) -> Broadcast[Any]:
        self._broadcasts.append(broadcast(self._context, value))
        return self._broadcasts[-1]

    def layout(self, layout: Any) -> Broadcast[Any]:
        """Broadcast the table's structure once, so that a round has to send only its values."""
        if self._layout is None or self._layout[0] is not layout:
            self.drop_layout()
            self._layout = layout, broadcast(self._context, layout)
        return self._layout[1]

    def drop_layout(self) -> None:
        if self._layout:
            destroy(self._layout[1])
        self._layout = None

    def release(self) -> None:
        self.drop_layout()
        while self._rdds:
            self._rdds.pop().unpersist()
        while self._broadcasts:
            destroy(self._broadcasts.pop())
