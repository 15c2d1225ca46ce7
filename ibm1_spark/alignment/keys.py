"""Lines of links that say which pair they are, by a number or another key."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ibm1_spark.alignment.linked_sentences import NO_SUMMARY, Summary
from ibm1_spark.alignment.links import Links
from ibm1_spark.errors import InputError, at_line
from ibm1_spark.kernels.jit import Offsets
from ibm1_spark.text.tokens import starts_of

FAIRSEQ = re.compile(r"[A-Z]-\d{1,9}\t")  # its lines of links are those with an A
MOST_NUMBERED_PAIRS = 10_000_000
_NUMBER = re.compile(r"(?:A-)?(\d{1,9})")


class Keyed(NamedTuple):
    line: int
    key: str
    links: str
    summary: Summary = NO_SUMMARY  # of the sentences that stand beside them


def number_of(key: str) -> int | None:
    return int(match[1]) if (match := _NUMBER.fullmatch(key)) else None


def counts_up(keys: Sequence[str]) -> bool:
    """Tell whether keys count from 0 or 1, and so say no more than their order does."""
    numbers = list(map(number_of, keys))
    return any(numbers == list(range(first, first + len(keys))) for first in (0, 1))


def places(name: str, lines: Sequence[Keyed]) -> list[int] | None:
    """Return each line's pair from 0, if the keys are the pairs' numbers.

    Those of fairseq may have gaps.
    """
    seen: dict[str, int] = {}
    for line, key, *_ in lines:
        if seen.setdefault(key, line) != line:
            raise at_line(name, line, f"the pair {key!r} is in line {seen[key]} too")
    numbers = [number for one in lines if (number := number_of(one.key)) is not None]
    if len(numbers) < len(lines) or not numbers or max(numbers) > MOST_NUMBERED_PAIRS:
        return None
    if lines[0].key.startswith("A-"):
        return numbers
    first = min(numbers)
    is_complete = first <= 1 and max(numbers) - first + 1 == len(numbers)
    return [number - first for number in numbers] if is_complete else None


def in_order_of(links: Links, pairs: Offsets) -> Links:
    """Return the links of these pairs, where -1 stands for a pair without any."""
    lengths = np.append(np.diff(links.starts), 0)[pairs]
    starts = starts_of(lengths)
    at = np.arange(starts[-1]) + (links.starts[pairs] - starts[:-1]).repeat(lengths)
    return Links(starts, links.keys[at])


def matching(name: str, keys: Sequence[str], wanted: Sequence[str], other: str) -> Offsets:
    """Find each of another file's keys among these."""
    index = {key: k for k, key in enumerate(keys)}
    if missing := next((key for key in wanted if key not in index), None):
        raise InputError(f"{name} has no pair {missing!r}, which {other} has")
    return np.array([index[key] for key in wanted], np.int64)
