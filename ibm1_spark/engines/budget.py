"""The memory that a run may count on."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class MemoryLimit:
    """Some memory that a whole table has to fit into."""

    where: str
    size: int
    bytes_per_entry: int
    advice: str  # how to get more, with {size} in it
    reserved: int = 0  # of the size, for what is not the table
    scale: float = 1  # the advised setting, as a multiple of this memory
    is_shared: bool = True  # among the corpora that run together

    @property
    def entries(self) -> int:
        return max(self.size - self.reserved, 0) // self.bytes_per_entry

    def needed_for(self, entries: int) -> int:
        return entries * self.bytes_per_entry + self.reserved

    def advice_for(self, size: float) -> str:
        return self.advice.format(size=show_size(size * self.scale))


@dataclass(frozen=True)
class Budget:
    description: str
    limits: list[MemoryLimit]
    task_bytes: int  # what one task may fill with a block or a shard

    @property
    def tightest(self) -> MemoryLimit:
        return min(self.limits, key=lambda limit: limit.entries)

    @property
    def shared_entries(self) -> int:
        """Count the entries that the tables of all corpora may have together.

        Their text and their results on the way need room too, and get the other half.
        """
        return min(limit.entries for limit in self.limits if limit.is_shared) // 2


def show_size(size: float) -> str:
    """Write a size as Spark's settings take it, rounded up."""
    return f"{math.ceil(size / 2**30)}g" if size >= 4 << 30 else f"{math.ceil(size / 2**20)}m"
