"""A model's translations, word by word."""

from collections.abc import Iterable, Iterator

import numpy as np

from ibm1_spark.alignment.writing import NULL_NAME, escape
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.decoding.translations import columns_of
from ibm1_spark.table.table import Columns

_ENTRIES_AT_ONCE = 1 << 23
_WORDS_A_SENTENCE = 25  # for a guess at how many words one has met


def entries(
    trained: Trained, direction: str, words: Iterable[int] | None, top: int | None, floor: float = 0
) -> Iterator[tuple[str, list[tuple[str, float]]]]:
    """Yield each given word (all, or these ids) with its translations above `floor`, best first."""
    given, generated = trained.vocabularies(direction)
    for ids, columns in batches(trained, direction, words, floor):
        for e in ids:
            yield given.words[e], [(generated.words[f], p) for f, p in columns.ranked(e, top)]


def batches(
    trained: Trained, direction: str, words: Iterable[int] | None, floor: float = 0
) -> Iterator[tuple[list[int], Columns]]:
    """Yield the words with their columns, all at once unless the table is too large to hold."""
    given, generated = trained.vocabularies(direction)
    wanted = np.arange(len(given)) if words is None else np.fromiter(words, np.int64)
    shards = trained.model(direction).shards
    cuts = np.zeros(0, np.int64)
    if shards and shards.entries > _ENTRIES_AT_ONCE:
        longest = min(len(generated), 1 / floor) if floor else len(generated)
        sizes = np.minimum(given.counts * _WORDS_A_SENTENCE, longest)
        sizes = sizes[wanted] * min(shards.entries / sizes.sum(), 1)
        cuts = np.flatnonzero(np.diff(np.cumsum(sizes) // _ENTRIES_AT_ONCE)) + 1
    for batch in np.split(wanted, cuts):
        yield batch.tolist(), columns_of(trained, direction, batch, floor)


def shown(word: str, null_name: str = NULL_NAME) -> str:
    return escape(word, null_name) if word else null_name
