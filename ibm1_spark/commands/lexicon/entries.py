"""The entries of a lexicon, between a model's words or between its corpus's own tokens."""

import logging
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

import numpy as np

from ibm1_spark.decoding.lexicon import batches, entries
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.errors import InputError
from ibm1_spark.models.base import in_order
from ibm1_spark.text.tokens import starts_of
from ibm1_spark.text.vocabulary import NULL

log = logging.getLogger(__name__)


def check_limits(
    least: int, top: int | None, min_probability: float, direction: str | None
) -> None:
    if (top is not None and top < least) or not 0 <= min_probability <= 1:
        raise InputError(f"--top must be {least} or more, and --min-probability from 0 to 1")
    if direction == "both":
        raise InputError("a lexicon has one direction, forward or reverse")


def lexicon_of(
    trained: Trained,
    direction: str,
    words: list[int] | None,
    top: int | None,
    min_probability: float,
    min_count: int,
) -> Iterator[tuple[str, list[tuple[str, float]]]]:
    """Yield a lexicon.

    `min_count` is of the given word in the training text, and NULL passes it.
    """
    counts = trained.vocabularies(direction)[0].counts
    if min_count > 1 and not len(trained.shapes):
        raise InputError("a typed table has no counts; drop --min-count")
    if min_count > 1:
        candidates = range(len(counts)) if words is None else words
        words = [e for e in candidates if counts[e] >= min_count or e == NULL]
    return entries(trained, direction, words, top, min_probability * (1 - 1e-6))


def lexicon_of_tokens(
    trained: Trained,
    direction: str,
    words: list[int] | None,
    top: int | None,
    min_probability: float,
    min_count: int,
) -> Iterator[tuple[str, list[tuple[str, float]]]]:
    """Yield a lexicon as `lexicon_of` does, between the corpus's own tokens or pieces.

    p(y|x) = sum over the words e and f of p(e|x) t(f|e) p(y|f), where x spells e and y spells f.
    """
    text_rules = trained.indexer.text_rules
    if trained.spellings is None and (text_rules.lowercase or text_rules.subwords):
        log.warning("this model does not know how its corpus spelled its words; train it again")
    if not (trained.spellings and any(side.tokens for side in trained.spellings)):
        yield from lexicon_of(trained, direction, words, top, min_probability, min_count)
        return
    sides = zip(
        in_order(*trained.spellings, direction), trained.vocabularies(direction), strict=True
    )
    given, generated = (
        vocabulary.complete(words, bool(text_rules.subwords)) for vocabulary, words in sides
    )
    e, x, counts = given.entries[np.argsort(given.entries[:, 1], kind="stable")].T
    totals = np.bincount(x, counts)
    wanted = (totals[x] >= min_count) | (e == NULL)
    if words is not None:
        wanted &= np.isin(x, x[np.isin(e, words)])
    f, y, spelled = generated.entries.T
    shares = spelled / np.bincount(f, spelled)[f]
    starts = starts_of(np.bincount(f))
    columns = (
        (one.ids[one.starts[k] : one.starts[k + 1]], one.values[one.starts[k] : one.starts[k + 1]])
        for ids, one in batches(trained, direction, e[wanted].tolist())
        for k in ids
    )
    rows = zip(x[wanted].tolist(), (counts / totals[x])[wanted].tolist(), columns, strict=True)
    for token, group in groupby(rows, itemgetter(0)):
        ids, t = map(np.concatenate, zip(*((ids, t * p) for _, p, (ids, t) in group), strict=True))
        sizes = starts[ids + 1] - starts[ids]
        at = np.arange(sizes.sum()) + (starts[ids] - starts_of(sizes)[:-1]).repeat(sizes)
        targets, inverse = np.unique(y[at], return_inverse=True)
        p = np.bincount(inverse, t.repeat(sizes) * shares[at])
        best = [
            k for k in np.argsort(-p, kind="stable")[:top] if p[k] >= min_probability * (1 - 1e-6)
        ]
        yield given.tokens[token], [(generated.tokens[targets[k]], float(p[k])) for k in best]
