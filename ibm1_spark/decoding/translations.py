"""Read a trained model's table by given word. It is stored by generated word."""

import numpy as np

from ibm1_spark.decoding.trained import Trained
from ibm1_spark.kernels.jit import Offsets
from ibm1_spark.table.table import Columns


def columns_of(
    trained: Trained, direction: str, wanted: Offsets | None, floor: float = 0.0
) -> Columns:
    """Return the translations above `floor` of these given words, or of all."""
    model = trained.held(0).model(direction)
    if model.shards is None:
        return model.translations(direction).by_e(wanted, floor)
    translator = model.translator(direction)
    entries = model.shards.each(lambda shard: translator(shard).by_e(wanted, floor).entries())
    return Columns.of(entries, len(trained.vocabularies(direction)[0]))


def translations(
    trained: Trained, word: str, direction: str, top: int | None
) -> list[tuple[str, float]]:
    """List a word's translations, the most probable first. The empty string is NULL."""
    given, generated = trained.vocabularies(direction)
    e = given.words.index(trained.indexer.text_rules.spell(word))
    if e is None:
        return []
    if direction not in trained.cache and trained.held(0).is_whole:
        trained.cache[direction] = columns_of(trained, direction, None)
    columns = trained.cache.get(direction) or columns_of(trained, direction, np.array([e]))
    return [(generated.words[f], p) for f, p in columns.ranked(e, top)]
