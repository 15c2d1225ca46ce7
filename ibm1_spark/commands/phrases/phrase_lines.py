"""From the sorted rows of a phrase table to its lines."""

from typing import NamedTuple

import numpy as np

from ibm1_spark.alignment.links import write_number
from ibm1_spark.kernels.jit import Bytes, Doubles, Ints, Offsets, inlined, kernel
from ibm1_spark.kernels.simd import copy

_POWERS = 10.0 ** np.arange(308)


class Rows(NamedTuple):
    """Row k is `e ||| f ||| links`, at text[starts[k]]."""

    starts: Offsets
    text: Bytes
    sizes: Ints
    f_at: Ints  # within the row, like the next
    links_at: Ints
    counts: Offsets


@kernel
def copy_f(rows: Rows, starts: Offsets, out: Bytes) -> None:
    for k in range(len(rows.counts)):
        _copy(rows, k, rows.f_at[k], rows.links_at[k], out, starts[k])


@inlined
def _copy(rows: Rows, k: int, first: int, last: int, out: Bytes, at: int) -> int:
    end: int = copy(rows.text, rows.starts[k] + first, rows.starts[k] + last, out, at)
    return end


@inlined
def _run(rows: Rows, first: int, sizes: Ints) -> tuple[int, int]:
    """Return the end of the rows whose first sizes[k] bytes are this one's, and their count."""
    end = first + 1
    total = rows.counts[first]
    text = rows.text[rows.starts[first] :]
    while end < len(sizes) and sizes[end] == sizes[first]:
        other = rows.text[rows.starts[end] :]
        for i in range(sizes[first] - 1, -1, -1):
            if text[i] != other[i]:
                return end, total
        end, total = end + 1, total + rows.counts[end]
    return end, total


@kernel
def write_lines(
    rows: Rows, f_count: Offsets, lex_e: Doubles, lex_f: Doubles, least: int, out: Bytes
) -> int:
    """Write a line of the phrase table for each phrase pair, in this form.

    e ||| f ||| p(e|f) lex(e|f) p(f|e) lex(f|e) ||| links ||| count(f) count(e) count(e,f)
    """
    at = k = e_end = e_count = 0
    while k < len(rows.counts):
        if k == e_end:
            e_end, e_count = _run(rows, k, rows.f_at)
        end, count = _run(rows, k, rows.links_at)
        best = k
        most = 0
        while k < end:  # of equally frequent alignments, the first
            after, run_count = _run(rows, k, rows.sizes)
            best, most, k = (k, run_count, after) if run_count > most else (best, most, after)
        if count >= least:
            bars = rows.links_at[best]
            at = _copy(rows, best, 0, bars, out, at)
            for number in (count / f_count[best], lex_e[best], count / e_count, lex_f[best]):
                at = _write_real(number, out, at)
                out[at], at = 32, at + 1
            at = _copy(rows, best, bars - 4, rows.sizes[best], out, at)
            at = _copy(rows, best, bars - 4, bars, out, at)
            for whole in (f_count[best], e_count, count):
                at = write_number(whole, out, at)
                out[at], at = 32, at + 1
            out[at - 1] = 10
    return at


@inlined
def _write_real(x: float, out: Bytes, at: int) -> int:
    """Write x up to 1 as %g does.

    Python would take 1.5 s for a million lines, and Arrow has no %g.
    """
    x = max(x, 1e-300)
    exponent = 0
    while x * _POWERS[-exponent] < 1:
        exponent -= 1
    digits = round(x * _POWERS[5 - exponent])
    if digits >= 1_000_000:
        digits, exponent = digits // 10, exponent + 1
    places = 5 if exponent < -4 else 5 - exponent  # after the point
    while places and digits % 10 == 0:
        digits, places = digits // 10, places - 1
    for k in range(places):
        out[at + 1 + places - k], digits = 48 + digits % 10, digits // 10
    out[at], out[at + 1] = 48 + digits, 46
    at += 2 + places if places else 1
    if exponent < -4:
        out[at], out[at + 1], out[at + 2] = 101, 45, 48  # e-0
        at = write_number(-exponent, out, at + 2 + (exponent > -10))
    return at
