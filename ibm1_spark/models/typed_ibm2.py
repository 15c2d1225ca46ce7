"""Model 2 with positions that a user has typed. It has no others to fall back on."""

from dataclasses import dataclass

import numpy as np

from ibm1_spark.models.ibm2 import Ibm2
from ibm1_spark.text.blocks import Block


@dataclass(frozen=True, kw_only=True)
class TypedIbm2(Ibm2):
    source: str  # the name of the positions' file

    def first_refused(self, block: Block) -> tuple[int, str] | None:
        typed = set(map(tuple, self.shapes.tolist()))
        for k, (n, m) in enumerate(np.column_stack([block.e.lengths, block.f.lengths]).tolist()):
            is_skipped = not (n and m)
            if not is_skipped and (n, m) not in typed:
                return k, f"{self.source} has no positions for this pair's lengths, n={n} and m={m}"
        return None
