"""Make a dictionary of a glossary's file."""

from ibm1_spark.alignment.writing import NULL_NAME, unescape
from ibm1_spark.commands.train.dictionary import Dictionary, weight_of
from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.corpus.glossaries.files import read_glossary
from ibm1_spark.errors import InputError, at_line
from ibm1_spark.language.names import Sides
from ibm1_spark.options.reading import Reading
from ibm1_spark.storage.scratch import Scratch


def read_dictionary(
    location: str, reading: Reading, scratch: Scratch, sides: Sides | None
) -> Dictionary:
    """Read the pairs that are not forbidden. `sides` choose among the file's languages."""
    glossary = read_glossary(location, reading, scratch, sides)
    pairs = Sentences(location, keys=glossary.sides)
    weights = []
    for pair in glossary.pairs:
        weight = weight_of(pair.weight or "1")
        if weight is None:
            raise at_line(location, pair.line, f"{pair.weight[:40]!r} is not a weight of 0 or more")
        if pair.translation and not pair.is_forbidden:
            e, f = (unescape(text, NULL_NAME) for text in (pair.term, pair.translation))
            pairs.add(pair.line, e, f)
            weights.append(weight)
    if not weights:
        raise InputError(f"{location}: the dictionary is empty, or has no translations")
    return Dictionary(pairs, weights)
