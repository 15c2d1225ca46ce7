"""The few pairs that a run keeps for its report, so that the report never needs the corpus."""

import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from ibm1_spark.alignment.parsing import LinkFile
from ibm1_spark.errors import InputError
from ibm1_spark.kernels.jit import Doubles
from ibm1_spark.text.texts import Text

SAMPLES = "samples.json"
_FIRST, _DOUBTFUL = 10, 6
_CANDIDATES = 40  # of each kind from a block, as some will be repeats
_SHORTEST, _LONGEST = 4, 30  # tokens in a side that is worth drawing, and fits
_LONGEST_WORD = 200


@dataclass(frozen=True)
class Sample:
    pair: int  # from 0
    e: list[str]
    f: list[str]
    confidence: float
    sure: list[tuple[int, int]] | None = None
    possible: list[tuple[int, int]] | None = None


def candidates(text: Text, first_pair: int, confidence: Doubles) -> list[Sample]:
    n, m = np.diff(text.e.starts), np.diff(text.f.starts)
    fitting = text.kept & (np.maximum(n, m) <= _LONGEST)
    pairs = np.flatnonzero(fitting & (np.minimum(n, m) >= _SHORTEST))
    if not len(pairs) and not first_pair:
        pairs = np.flatnonzero(fitting)
    confidence = confidence.round(4)
    doubtful = pairs[np.argsort(confidence[pairs], kind="stable")[:_CANDIDATES]]
    samples = [
        Sample(first_pair + k, text.e.sentence(k), text.f.sentence(k), float(confidence[k]))
        for k in np.union1d(pairs[:_CANDIDATES], doubtful).tolist()
    ]
    return [sample for sample in samples if max(map(len, sample.e + sample.f)) <= _LONGEST_WORD]


def divide(samples: list[Sample]) -> tuple[list[Sample], list[Sample]]:
    """Return the first pairs of the corpus, and the least confident of the others."""
    distinct: dict[tuple[str, ...], Sample] = {}  # corpora repeat their short pairs
    for sample in sorted(samples, key=lambda sample: sample.pair):
        distinct.setdefault((*sample.e, "", *sample.f), sample)
    in_order = list(distinct.values())
    others = sorted(in_order[_FIRST:], key=lambda sample: sample.confidence)
    return in_order[:_FIRST], others[:_DOUBTFUL]


def choose(samples: list[Sample]) -> list[Sample]:
    first, doubtful = divide(samples)
    return first + doubtful


def with_gold(samples: list[Sample], gold: LinkFile | None) -> list[Sample]:
    if gold is None:
        return samples
    return [
        replace(s, sure=gold.sure.of_pair(s.pair), possible=gold.links.of_pair(s.pair))
        if s.pair < gold.links.pairs
        else replace(s, sure=None, possible=None)
        for s in samples
    ]


def write_samples(samples: list[Sample], path: Path) -> None:
    lines = (json.dumps(asdict(sample), ensure_ascii=False) for sample in samples)
    path.write_text("[\n" + ",\n".join(lines) + "\n]\n", encoding="utf-8")


def read_samples(path: Path, name: str) -> list[Sample]:
    try:
        return [Sample(**fields) for fields in json.loads(path.read_bytes())]
    except (OSError, ValueError, TypeError):
        raise InputError(f"{name}: missing or damaged") from None
