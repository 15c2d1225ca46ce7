"""Precision, recall and F1 of spans. A span is right if its label and both of its ends are."""

from collections import Counter
from collections.abc import Callable
from itertools import zip_longest
from typing import Any

from ibm1_spark.commands.project.annotations.inline import InlineCodes
from ibm1_spark.commands.project.marked_corpus import MarkedCorpus
from ibm1_spark.errors import InputError, at_line
from ibm1_spark.language.inline_tags import has_tags
from ibm1_spark.spans.pairs import kind_of

_BYTES_THAT_TELL = 2 << 20


def has_spans(location: str, open_marked: Callable[[str], MarkedCorpus]) -> bool:
    """Tell whether a file holds spans and not links."""
    try:
        corpus = open_marked(location)
    except InputError:
        return False
    if not corpus.annotation.has_tags or isinstance(corpus.annotation, InlineCodes):
        return True
    first = corpus.files.splits(corpus.files.size // _BYTES_THAT_TELL + 1)[0].read()
    return any(map(has_tags, (*first.e, *first.f)))


def span_scores(
    predicted: MarkedCorpus, gold: MarkedCorpus, by_name: bool = False
) -> dict[str, Any]:
    """Score the spans of one file against another's. Of two sides, the translations are scored."""
    name_of = kind_of if by_name else str
    counts = Counter[str]()
    sentences = (x.sentences(x.has_translations) for x in (predicted, gold))
    for ours, theirs in zip_longest(*sentences):
        if not (ours and theirs):
            longer, shorter = (predicted, gold) if ours else (gold, predicted)
            cause = f"{shorter.name} has ended before this, after {counts['pairs']:,} sentences"
            raise at_line(longer.name, (ours or theirs)[0], cause)
        if ours[1].text.rstrip() != theirs[1].text.rstrip():
            cause = f"the text is not that of {gold.name}, line {theirs[0]}"
            raise at_line(predicted.name, ours[0], cause)
        given, right = (
            Counter((span.start, span.end, name_of(span.label)) for span in marked.spans)
            for _, marked in (ours, theirs)
        )
        counts.update(pairs=1, spans=given.total(), gold=right.total())
        counts.update(right=(given & right).total())
    if not counts["gold"]:
        raise InputError(f"{gold.name}: has no spans")
    return {
        "precision": counts["right"] / max(counts["spans"], 1),
        "recall": counts["right"] / counts["gold"],
        "f1": 2 * counts["right"] / (counts["spans"] + counts["gold"]),
        "spans": counts["spans"],
        "gold_spans": counts["gold"],
        "pairs": counts["pairs"],
    }
