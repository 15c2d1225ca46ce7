"""Spans as a tag for each token: BIO, IOB1, BIOES and BILOU."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ibm1_spark.corpus.formats.conll import TOKEN_TAG
from ibm1_spark.spans.marked import Malformed, Span

OUTSIDE = "O"


class Scheme(NamedTuple):
    """The prefixes of a span's first, last and only token. Any other has I."""

    name: str
    first: str
    last: str
    only: str

    def spans(self, tags: list[str], layer: int = 0) -> list[Span]:
        """Read spans, and refuse a sequence that this scheme would not have written."""
        spans = spans_in(tags, layer)
        if spans and (right := self.tags(spans, len(tags))) != tags:
            k = next(k for k, tag in enumerate(tags) if tag != right[k])
            cause = f"token {k + 1} has the tag {tags[k]!r:.40}, where {self.name} has {right[k]!r}"
            raise Malformed(f"a broken tag sequence: {cause}", k)
        return spans

    def tags(self, spans: Iterable[Span], length: int) -> list[str]:
        """Write the tags of spans that are apart and in order."""
        tags = [OUTSIDE] * length
        before = (-1, "")
        for start, end, label, _, _ in spans:
            suffix = label and f"-{label}"
            tags[start:end] = [f"I{suffix}"] * (end - start)
            tags[end - 1] = self.last + suffix
            tags[start] = (self.only if end - start == 1 else self.first) + suffix
            if self.first == "I" and before == (start, label):
                tags[start] = f"B{suffix}"
            before = end, label
        return tags


BIO, IOB1 = Scheme("BIO", "B", "I", "B"), Scheme("IOB1", "I", "I", "I")
BIOES, BILOU = Scheme("BIOES", "B", "E", "S"), Scheme("BILOU", "B", "L", "U")


def spans_in(tags: Sequence[str], layer: int = 0) -> list[Span]:
    """Read spans in any scheme.

    As for the CoNLL scorer, a tag that continues nothing starts a span.
    """
    spans: list[Span] = []
    for k in [k for k, tag in enumerate(tags) if tag != OUTSIDE]:
        if not TOKEN_TAG.fullmatch(tag := tags[k]):
            raise Malformed(f"token {k + 1} has {tag!r:.40}, which is no tag such as O or B-PER", k)
        label = tag[2:]
        if tag[0] in "IEL" and k and tags[k - 1][0] in "BI" and tags[k - 1][2:] == label:
            spans[-1] = Span(spans[-1].start, k + 1, label, layer=layer)
        else:
            spans.append(Span(k, k + 1, label, layer=layer))
    return spans


def scheme_of(sequences: Iterable[Sequence[str]]) -> Scheme:
    """Return the scheme in which most of these sequences are valid."""
    votes = Counter[Scheme]()
    for tags in sequences:
        if all(map(TOKEN_TAG.fullmatch, tags)) and (spans := spans_in(tags)):
            for scheme in (BIO, IOB1, BIOES, BILOU):
                votes[scheme] += scheme.tags(spans, len(tags)) == list(tags)
    return max(votes, key=votes.__getitem__, default=BIO)
