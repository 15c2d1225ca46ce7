"""Model 2's positions as text: `i TAB j TAB n TAB m TAB p`, for a(i|j, n, m)."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ibm1_spark.corpus.files.textfile import read_lines
from ibm1_spark.errors import InputError, at_line
from ibm1_spark.kernels.jit import Floats, Offsets
from ibm1_spark.models.ibm2 import MAX_TABLED
from ibm1_spark.saving.typed_numbers import probability_in
from ibm1_spark.storage.scratch import Scratch

_LAYOUT = "a line is i TAB j TAB n TAB m TAB probability"
_MOST_IN_ALL = 1.03  # since rounded probabilities may add up to a little more than 1


class _TypedPosition(NamedTuple):
    line: int
    i: int
    j: int
    n: int
    m: int
    probability: float


def read_positions(location: str, scratch: Scratch, null: bool) -> tuple[Offsets, Floats]:
    """Return the lengths and the positions, as `Ibm2` has them. An i that is not listed has 0."""
    rows = defaultdict[tuple[int, int, int], dict[int, float]](dict)
    for line, i, j, n, m, probability in _typed_positions(location, scratch):
        row = rows[n, m, j]
        if i in row:
            raise at_line(location, line, f"a({i}|{j},{n},{m}) is in the file twice")
        if i == 0 and probability and not null:
            raise at_line(location, line, "i is 0, which is NULL; drop this line or --no-null")
        row[i] = probability
        if (total := sum(row.values())) > _MOST_IN_ALL:
            cause = f"the a(i|{j},{n},{m}) add up to {total:.3g} by now; {_LAYOUT}"
            raise at_line(location, line, cause)
    if not rows:
        raise InputError(f"{location}: has no positions; {_LAYOUT}")

    shapes = sorted({(n, m) for n, m, _ in rows})
    table = []
    for n, m in shapes:
        for j in range(1, m + 1):
            if (n, m, j) not in rows:
                raise InputError(f"{location}: has lines for n={n} and m={m}, but none with j={j}")
            table += [rows[n, m, j].get(i, 0.0) for i in range(n + 1)]
    return np.array(shapes, np.int64), np.array(table, np.float32)


def _typed_positions(location: str, scratch: Scratch) -> Iterator[_TypedPosition]:
    for line, text in enumerate(read_lines(location, scratch), 1):
        fields = text.split()
        if not fields or (line == 1 and text.lower().split()[:4] == ["i", "j", "n", "m"]):
            continue
        if len(fields) != 5 or not all(x.isdecimal() and len(x) < 10 for x in fields[:4]):
            raise at_line(location, line, f"not four whole numbers and a probability; {_LAYOUT}")
        i, j, n, m = map(int, fields[:4])
        if (probability := probability_in(fields[4])) is None:
            raise at_line(location, line, f"{fields[4][:40]!r} is not a probability such as 0.25")
        if not (1 <= n <= MAX_TABLED and 1 <= m <= MAX_TABLED):
            raise at_line(location, line, f"the lengths n and m have to be from 1 to {MAX_TABLED}")
        if i > n or not 1 <= j <= m:
            rule = "i counts from 0 for NULL up to n, and j from 1 up to m"
            raise at_line(location, line, f"there is no a({i}|{j},{n},{m}); {rule}")
        yield _TypedPosition(line, i, j, n, m, probability)
