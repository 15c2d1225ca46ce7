"""Tags for tokens in the columns of a CoNLL file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from ibm1_spark.commands.project.annotations.base import Annotation, Placement
from ibm1_spark.commands.project.schemes import Scheme, scheme_of, spans_in
from ibm1_spark.corpus.formats.base import Change, Record
from ibm1_spark.corpus.formats.conll import Conll
from ibm1_spark.language.token_list import TokenList
from ibm1_spark.spans.marked import Malformed, Marked, Span

_UNKNOWN = "_"
_TEXT_COMMENT = re.compile(r"(#\s*text\s*[=:]\s*).*")
# xSID lists each slot again, as start:end:label in characters.
_SLOTS_COMMENT = re.compile(r"(#\s*slots\s*[=:]\s*)\d+:\d+:.*")


@dataclass(frozen=True)
class ColumnTags(Annotation):
    in_tokens = True
    format: Conll
    schemes: dict[int, Scheme]  # of each column of tags
    is_strict: bool = True

    @classmethod
    def of(cls, form: Conll, head: Sequence[Record]) -> "ColumnTags":
        """Tell each column's scheme from the first sentences."""
        columns = [record.fields["columns"] for record in head if record.fields]
        return cls(
            form, {k: scheme_of(sentence[k] for sentence in columns) for k in form.tag_columns}
        )

    def read(self, record: Record) -> tuple[Marked, list[Span]]:
        spans: list[Span] = []
        try:
            for k, scheme in self.schemes.items():
                read = scheme.spans if self.is_strict else spans_in
                spans += read(record.fields["columns"][k], k)
        except Malformed as fault:
            raise Malformed(str(fault), record.fields["lines"][fault.lines_further]) from None
        return Marked(record.e, spans), spans

    def text_of(self, translation: TokenList, parsed: list[Span]) -> str:
        """Refuse tokens from JSON or Parquet that no column can hold."""
        if "" in translation.tokens or "\n" in translation or "\t" in translation:
            raise Malformed("a token of the translation is empty, or has a TAB or a line break")
        if self.format.separator == " " and translation.count(" ") >= len(translation.tokens) > 0:
            raise Malformed("a token of the translation has a space, which parts the columns")
        return translation

    def change(self, record: Record, projection: Placement | None) -> Change:
        if not projection:
            return None
        assert isinstance(projection.translation, TokenList)
        tokens = projection.translation.tokens
        columns: list[list[str]] = []
        for k, column in enumerate(record.fields["columns"]):
            if k in self.schemes:
                spans = projection.spans_of_layer(projection.parsed, k)
                columns.append(self.schemes[k].tags(spans, len(tokens)))
            elif k == self.format.token_column:
                columns.append(tokens)
            elif k < self.format.token_column:
                first = self.format.first_number
                columns.append([str(first + k) for k in range(len(tokens))])
            else:  # what all tokens share is said of the sentence, as an intent is
                is_shared = len(set(column)) == 1 < len(column) and not self.format.is_universal
                columns.append([column[0] if is_shared else _UNKNOWN] * len(tokens))
        comments = [self._comment(comment, projection) for comment in record.fields["comments"]]
        return {"comments": comments, "columns": columns}

    def _comment(self, comment: str, projection: Placement) -> str:
        """Rewrite a comment that repeats the source's text or its slots for the translation."""
        assert isinstance(projection.translation, TokenList)
        if start := _TEXT_COMMENT.match(comment):
            return start[1] + " ".join(projection.translation.split())
        if not (start := _SLOTS_COMMENT.match(comment)):
            return comment
        lengths = (len(token) + 1 for token in projection.translation.tokens)
        offsets = list(accumulate(lengths, initial=0))
        spans = projection.spans_of_layer(projection.parsed, max(self.schemes, default=0))
        return start[1] + ",".join(
            f"{offsets[x.start]}:{offsets[x.end] - 1}:{x.label}" for x in spans
        )
