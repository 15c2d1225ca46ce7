"""What an E-step gives, and an M-step takes."""

from dataclasses import dataclass, field
from typing import Any

from ibm1_spark.table.dense_counts import DenseCounts
from ibm1_spark.table.shards import Sums, TrainingShards, add_sums
from ibm1_spark.table.sparse_counts import SparseCounts


@dataclass(frozen=True)
class Counts:
    """The expected counts of the translation table, and those of a model's other parameters."""

    t: DenseCounts | SparseCounts | TrainingShards  # shards come only from a sharded round
    others: Sums = field(default_factory=dict)

    def plus(self, more: "Counts") -> "Counts":
        """Add the counts of two E-steps of one model, whose `t` are of one kind.

        The result reuses this one's arrays.
        """
        t: Any = self.t
        return Counts(t.plus(more.t), add_sums(self.others, more.others))

    def by_name(self) -> dict[str, Any]:
        """Return an E-step's counts, each as DenseCounts or SparseCounts."""
        return {"t": self.t} | {name: DenseCounts(array) for name, array in self.others.items()}

    @classmethod
    def from_names(cls, named: dict[str, Any]) -> "Counts":
        return cls(named.pop("t"), {name: dense.values for name, dense in named.items()})
