"""Precision, recall and F1 of spans. A span is right if its label and both of its ends are."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, zip_longest
from typing import Any

from ibm1_spark.corpus.inline_tags import has_tags
from ibm1_spark.errors import InputError, at_line
from ibm1_spark.spans.formats import MarkedOpener, read_at_line
from ibm1_spark.spans.formats.base import HEAD, MarkedFile, SpanFormat
from ibm1_spark.spans.formats.records import TaggedRecords
from ibm1_spark.spans.marked import Marked
from ibm1_spark.storage.locations import local_path


def marked_sentences(file: MarkedFile, of_translations: bool) -> Iterator[tuple[int, Marked]]:
    """Each with its line. A broken tag sequence is read as the CoNLL scorer reads it."""
    form: Any = file.format
    lenient: SpanFormat = replace(form, is_strict=False) if form.in_tokens else form
    for entry in file.entries:
        if entry.marked is not None:
            own = entry.translation if of_translations else entry.marked
            yield entry.line, read_at_line(file.name, entry.line, lenient.read, own)[0]


def has_spans(opener: MarkedOpener, location: str) -> bool:
    """A pipe has been read already, so it cannot tell."""
    if location == "-" or ((path := local_path(location)) and not path.is_file()):
        return False
    try:
        file = opener.open(location)
        if file.kind or file.format.in_tokens:
            return not isinstance(file.format, TaggedRecords) or _any_tags(file)
        return _any_tags(file)
    except InputError:
        return False


def _any_tags(file: MarkedFile) -> bool:
    return any(has_tags(str(entry[1:3])) for entry in islice(file.entries, 10 * HEAD))


def span_scores(found: MarkedFile, gold: MarkedFile) -> dict[str, Any]:
    """Of a file with both sides, the translations are scored."""
    counts = Counter[str]()
    sentences = (marked_sentences(x, x.has_translations) for x in (found, gold))
    for ours, theirs in zip_longest(*sentences):
        if not (ours and theirs):
            longer, shorter = (found, gold) if ours else (gold, found)
            cause = f"{shorter.name} has ended before this, after {counts['pairs']:,} sentences"
            raise at_line(longer.name, (ours or theirs)[0], cause)
        if ours[1].text.rstrip() != theirs[1].text.rstrip():
            cause = f"the text is not that of {gold.name}, line {theirs[0]}"
            raise at_line(found.name, ours[0], cause)
        given, right = (Counter(span[:3] for span in x[1].spans) for x in (ours, theirs))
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
