"""Expected counts that line up with parameters which every task already has."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibm1_spark.kernels.jit import Bytes, Floats, kernel
from ibm1_spark.kernels.threads import in_parallel

_RANGE_ENTRIES = 1 << 18
_SAMPLE_STRIDE = 101  # for telling whether there are enough zeros for packing to pay


class DenseCounts(NamedTuple):
    """Dense counts have the methods of SparseCounts, so that engines split and add both alike."""

    values: Any  # an array; it may be packed between `split` and `at_least`

    @property
    def nbytes(self) -> int:
        return int(self.values.nbytes)

    def plus(self, other: "DenseCounts") -> "DenseCounts":
        """Add two sets of counts. The result may reuse this one's array."""
        total = unpacked(self.values)
        total += unpacked(other.values)
        return DenseCounts(total)

    def split(self, reducers: int) -> Iterator["DenseCounts"]:
        if self.values.ndim != 1 or not len(self.values):
            yield self
            return
        for first in range(0, len(self.values), _RANGE_ENTRIES):
            yield DenseCounts(thinned(self.values[first : first + _RANGE_ENTRIES]))

    def at_least(self, floors: Floats | None) -> "DenseCounts":
        """Keep every count, as each has its place in the array and only the M-step may drop it."""
        return DenseCounts(unpacked(self.values))

    @staticmethod
    def stack(parts: list["DenseCounts"]) -> "DenseCounts":
        if len(parts) == 1:
            return parts[0]
        edges = np.cumsum([0, *(len(part.values) for part in parts)])
        whole = np.empty(edges[-1], parts[0].values.dtype)

        def move(k: int) -> None:
            whole[edges[k] : edges[k + 1]] = parts[k].values

        in_parallel(move, range(len(parts)))
        return DenseCounts(whole)


class _Packed(NamedTuple):
    """A range of counts without its zeros: a partition touches only some of the table."""

    size: int
    present: Bytes  # a bit for each entry
    values: NDArray[Any]


def thinned(values: Floats) -> Any:
    """Pack values without their zeros, if those are many. `unpacked` restores them."""
    sample = values[::_SAMPLE_STRIDE]
    return _packed(values) if np.count_nonzero(sample) < 0.8 * len(sample) else values


def _packed(counts: NDArray[Any]) -> _Packed:
    if counts.dtype != np.float32:  # sums by word, which are too few to need a kernel
        return _Packed(len(counts), np.packbits(counts != 0), counts[counts != 0])
    values = np.empty(len(counts) + 1, counts.dtype)
    size = _drop_zeros(counts, values)
    values.resize(size + 1, refcheck=False)  # `_restore_zeros` reads one past the last
    values[size] = 0
    return _Packed(len(counts), np.packbits(counts != 0), values)


def unpacked(counts: Any) -> Any:
    if not isinstance(counts, _Packed):
        return counts
    out = np.zeros(counts.size, counts.values.dtype)
    present = np.unpackbits(counts.present)
    if out.dtype == np.float32:
        _restore_zeros(present, counts.values, out)
    else:
        out[present[: counts.size].view(bool)] = counts.values
    return out


@kernel
def _drop_zeros(counts: Floats, out: Floats) -> int:
    size = np.uint64(0)
    for count in counts:
        out[size] = count
        size += np.uint64(count != 0)
    return int(size)


@kernel
def _restore_zeros(present: Bytes, values: Floats, out: Floats) -> None:
    at = np.uint64(0)
    for k in range(len(out)):
        out[k] = values[at] * np.float32(present[k])
        at += np.uint64(present[k])
