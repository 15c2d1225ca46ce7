"""See marked records as plain pairs, on which a model can be trained."""

from contextlib import suppress
from dataclasses import dataclass

from ibm1_spark.commands.project.annotations.base import Annotation
from ibm1_spark.commands.project.markup import IN_DOCUMENTS, read_tags
from ibm1_spark.corpus.formats.base import Record, Sentences
from ibm1_spark.language.inline_tags import without_tags
from ibm1_spark.language.placeholders import apparent_kinds, blanked
from ibm1_spark.language.token_list import TokenList
from ibm1_spark.spans.marked import Malformed
from ibm1_spark.spans.pairs import MarkedPair, parted


@dataclass(frozen=True)
class UnmarkedView:
    """The view that gives each record's two sentences, with their words parted as in projecting."""

    annotation: Annotation
    kinds: tuple[str, ...] = ()  # of placeholder
    has_raw_translations: bool = False  # beside labelled tokens

    def __call__(self, sentences: Sentences) -> Sentences:
        pairs = Sentences(sentences.name)
        for record in sentences.records():
            with suppress(Malformed):  # which the projection reports
                sides = self._sides(record)
                if not record.fault and all(side.strip() for side in sides):
                    pairs.add(record.line, *sides)
        return pairs

    def _sides(self, record: Record) -> tuple[str, str]:
        marked, _ = self.annotation.read(record._replace(f=""))
        source = MarkedPair(marked, "").parted(0)
        translation = record.f
        if self.annotation.in_tokens:
            is_split = isinstance(translation, TokenList) or self.has_raw_translations
            return source, translation if is_split else TokenList(translation.split())
        if not self.annotation.has_tags:
            return source, parted(translation)
        try:
            text, spans = read_tags(translation, IN_DOCUMENTS).marked
        except Malformed:
            text, spans = without_tags(translation), []
        kinds = self.kinds or apparent_kinds(text)
        return source, parted(blanked(text, kinds), [span[:2] for span in spans])
