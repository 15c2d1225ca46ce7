"""The terms of the sharded round, and what its partitions send each other.

Take the pairs "the cat ||| le chat" and "a cat ||| un chat", with a row of the table for each f.

- A *block* is some pairs: here the first pair is block 0, and the second is block 1.
- A *shard* is some rows: say that shard 0 has "le" and "un", and shard 1 has "chat".
- A block's *layout* lists the entries that its pairs can touch. Block 0 has "the" and "cat" in
  each of the rows "le" and "chat".
- A *request* is the part of a layout that lies in one shard. Both blocks send one to shard 1.
- A shard's *route* is all of its requests, one after another.

After that, a shard sends a block its *values*, and gets back its *counts*. Both are bare arrays in
the order of the request.
"""

from enum import Enum, auto
from typing import Any, NamedTuple


class Kind(Enum):
    # In a block's partition:
    PAIRS = auto()  # some of its pairs, before they are joined; sent by the number of the first
    BLOCK = auto()
    TEXT = auto()  # beside the block, when a model is applied
    LAYOUT = auto()
    VALUES = auto()
    # In a shard's partition:
    SHARD = auto()  # its own number
    REQUEST = auto()
    ROUTE = auto()
    COUNTS = auto()
    EARLIER_COUNTS = auto()  # of the round before
    STORED_TABLES = auto()  # how many tables a saved model has
    STORED_ROWS = auto()  # from one of that model's files


class Name(NamedTuple):
    kind: Kind
    table: int = 0  # a model has one for each level
    model: int = 0  # where several meet in one partition
    sender: int = 0  # a block, a shard or a file


BLOCK, TEXT, SHARD = Name(Kind.BLOCK), Name(Kind.TEXT), Name(Kind.SHARD)


class Messages(dict[Any, Any]):
    """The messages that one partition is sent.

    Adding two gives both, and the sum where names clash.

    The keys are Names, except in the partitions that add up the records of `count_ranges`.
    """

    def __add__(self, other: "Messages") -> "Messages":
        for name, value in other.items():
            self[name] = self[name] + value if name in self else value
        other.clear()
        return self

    def of_kind(self, kind: Kind, table: int = 0, model: int = 0) -> dict[int, Any]:
        """Return the messages of one kind, by their senders."""
        return {x.sender: value for x, value in self.items() if x[:3] == (kind, table, model)}

    def take(self, kind: Kind, table: int = 0, model: int = 0) -> dict[int, Any]:
        """Remove the messages of one kind, and return them by their senders."""
        senders = self.of_kind(kind, table, model)
        return {sender: self.pop(Name(kind, table, model, sender)) for sender in senders}
