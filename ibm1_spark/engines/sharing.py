"""Share the memory for tables among corpora that run together. It is counted in entries."""

import math
import threading
from collections import deque


class MemoryShare:
    """The memory of a corpus that runs alone, and so never waits."""

    fair_entries: float = math.inf  # a table of this size keeps no other corpus waiting
    part_of_results: float = 1  # of the bytes that may be on their way to the driver at once

    def hold(self, entries: float) -> None:
        """Give back what is held, and wait until there is room for so many entries."""


class SharedMemory:
    """Corpora get their room in the order in which they ask, so a large one is not starved."""

    def __init__(self, capacity: int, corpora: int) -> None:
        self.fair_entries = capacity / corpora
        self._capacity = capacity
        self._corpora = corpora
        self._held: dict[MemoryShare, float] = {}
        self._waiting: deque[MemoryShare] = deque()
        self._changed = threading.Condition()

    def new_share(self) -> MemoryShare:
        return _ShareAmongOthers(self)

    def part_of_results(self, entries: float) -> float:
        """Give each corpus an equal part, or up to a half if its table is large."""
        return max(1 / self._corpora, min(entries / self._capacity, 1) / 2)

    def hold(self, share: MemoryShare, entries: float) -> None:
        entries = min(entries, self._capacity)  # a corpus that needs more runs alone

        def has_room() -> bool:
            is_next = self._waiting[0] is share
            return is_next and sum(self._held.values()) + entries <= self._capacity

        with self._changed:
            self._held.pop(share, None)
            self._changed.notify_all()
            if entries:
                self._waiting.append(share)
                self._changed.wait_for(has_room)
                self._held[self._waiting.popleft()] = entries
                self._changed.notify_all()


class _ShareAmongOthers(MemoryShare):
    def __init__(self, memory: SharedMemory) -> None:
        self._memory = memory
        self.fair_entries = memory.fair_entries
        self.part_of_results = memory.part_of_results(0)

    def hold(self, entries: float) -> None:
        self._memory.hold(self, entries)
        self.part_of_results = self._memory.part_of_results(entries)
