"""A model's translations, word by word."""

from collections.abc import Iterable, Iterator

import numpy as np

from ibm1_spark.alignment.writing import escape
from ibm1_spark.models.trained import Trained
from ibm1_spark.saving.tables import NULL_NAME


def entries(
    trained: Trained, direction: str, words: Iterable[int] | None, top: int | None, floor: float = 0
) -> Iterator[tuple[str, list[tuple[str, float]]]]:
    """Each given word (all, or these ids) with its translations above `floor`, best first."""
    given, generated = trained.vocabularies(direction)
    wanted = None if words is None else np.fromiter(words, np.int64)
    columns = trained.model(direction).translations(direction).by_e(wanted, floor)
    for e in range(len(given)) if wanted is None else wanted.tolist():
        yield given.words[e], [(generated.words[f], p) for f, p in columns.ranked(e, top)]


def shown(word: str, null_name: str = NULL_NAME) -> str:
    return escape(word, null_name) if word else null_name
