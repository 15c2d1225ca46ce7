"""Join the links of two directions (Och and Ney 2003; Koehn et al. 2003), as atools does."""

import numpy as np

from ibm1_spark.alignment.links import MAX_INDEX, SHIFT, Links
from ibm1_spark.kernels.jit import Bytes, Bytes2D, Ids, inlined, kernel
from ibm1_spark.options.settings import SYMMETRIZATIONS

_INTERSECT, _UNION, _GROW, _FINAL, _FINAL_AND = range(len(SYMMETRIZATIONS))
_FORWARD, _REVERSE, _TAKEN = 1, 2, 4
_E, _F = 0, 1


def symmetrize(forward: Links, reverse: Links, method: str) -> Links:
    """Join the links of two directions. Both have the e index first, and are sorted."""
    room = len(forward.keys) + len(reverse.keys)
    out = Links(np.zeros_like(forward.starts), np.empty(room, np.uint32))
    flags = np.empty(room, np.uint8)
    aligned = np.zeros((2, MAX_INDEX + 1), np.uint8)
    _symmetrize(forward, reverse, SYMMETRIZATIONS.index(method), flags, aligned, out)
    return Links(out.starts, out.keys[: out.starts[-1]])


@inlined
def _unite(forward: Ids, reverse: Ids, union: Ids, flags: Bytes) -> int:
    x = y = size = 0
    while x < len(forward) or y < len(reverse):
        in_forward = y == len(reverse) or (x < len(forward) and forward[x] <= reverse[y])
        in_reverse = x == len(forward) or (y < len(reverse) and reverse[y] <= forward[x])
        union[size] = forward[x] if in_forward else reverse[y]
        flags[size] = _FORWARD * in_forward + _REVERSE * in_reverse
        x, y, size = x + in_forward, y + in_reverse, size + 1
    return size


@inlined
def _take(union: Ids, k: int, flags: Bytes, aligned: Bytes) -> None:
    flags[k] |= _TAKEN
    aligned[_E, union[k] >> SHIFT] = aligned[_F, union[k] & MAX_INDEX] = 1


@inlined
def _unaligned_words(key: int, aligned: Bytes) -> int:
    return 2 - int(aligned[_E, key >> SHIFT]) - int(aligned[_F, key & MAX_INDEX])


@inlined
def _has_neighbour(union: Ids, k: int, flags: Bytes) -> bool:
    """Tell whether link k has a chosen neighbour.

    The union is sorted, so the rows above and below lie right beside it.
    """
    i, j = np.int64(union[k] >> SHIFT), np.int64(union[k] & MAX_INDEX)
    for step in (-1, 1):
        other = k + step
        while 0 <= other < len(union) and abs(np.int64(union[other] >> SHIFT) - i) <= 1:
            if flags[other] & _TAKEN and abs(np.int64(union[other] & MAX_INDEX) - j) <= 1:
                return True
            other += step
    return False


@kernel
def _symmetrize(
    forward: Links, reverse: Links, method: int, flags: Bytes, aligned: Bytes2D, out: Links
) -> None:
    for pair in range(len(forward.starts) - 1):
        size = out.starts[pair]
        there = forward.keys[forward.starts[pair] : forward.starts[pair + 1]]
        back = reverse.keys[reverse.starts[pair] : reverse.starts[pair + 1]]
        union = out.keys[size : size + _unite(there, back, out.keys[size:], flags)]
        for k in range(len(union)):
            if method == _UNION or flags[k] == _FORWARD | _REVERSE:
                _take(union, k, flags, aligned)
        growing = method >= _GROW
        while growing:
            growing = False
            for k in range(len(union)):
                if _unaligned_words(union[k], aligned) and _has_neighbour(union, k, flags):
                    _take(union, k, flags, aligned)
                    growing = True
        if method >= _FINAL:
            needed = 2 if method == _FINAL_AND else 1
            for side in (_FORWARD, _REVERSE):
                for k in range(len(union)):
                    if flags[k] & side and _unaligned_words(union[k], aligned) >= needed:
                        _take(union, k, flags, aligned)
        for k in range(len(union)):
            key = union[k]
            aligned[_E, key >> SHIFT] = aligned[_F, key & MAX_INDEX] = 0
            if flags[k] & _TAKEN:
                out.keys[size] = key
                size += 1
        out.starts[pair + 1] = size
