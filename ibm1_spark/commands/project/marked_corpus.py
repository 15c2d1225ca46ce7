"""A corpus whose e side is marked. Its files are read as any corpus's are."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ibm1_spark.commands.project.annotations.base import Annotation
from ibm1_spark.commands.project.annotations.columns import ColumnTags
from ibm1_spark.commands.project.annotations.fields import annotation_of_fields, label_names
from ibm1_spark.commands.project.annotations.inline import InlineCodes, InlineTags
from ibm1_spark.commands.project.annotations.messages import CatalogueMessages
from ibm1_spark.commands.project.annotations.placeholders import WantedKinds, with_placeholders
from ibm1_spark.corpus.formats import no_translations
from ibm1_spark.corpus.formats.base import Format, Record
from ibm1_spark.corpus.formats.conll import Conll
from ibm1_spark.corpus.formats.fields import SpooledFields
from ibm1_spark.corpus.formats.parquet import Parquet
from ibm1_spark.corpus.formats.po import Catalogue
from ibm1_spark.corpus.opening import Opener
from ibm1_spark.corpus.splits import FileCorpus
from ibm1_spark.errors import at_line
from ibm1_spark.language.inline_tags import TAG
from ibm1_spark.language.names import Sides
from ibm1_spark.language.placeholders import placeholders_in
from ibm1_spark.language.token_list import TokenList
from ibm1_spark.options.reading import Reading
from ibm1_spark.spans.marked import Malformed, Marked
from ibm1_spark.storage.scratch import Scratch

_BYTES_AT_ONCE = 1 << 20


def for_marked_text(reading: Reading) -> Reading:
    """Have the reader keep the originals, the tags round a whole line, and unfinished units."""
    return replace(reading.leaving("markup", "fuzzy"), for_rewriting=True)


@dataclass(frozen=True)
class MarkedCorpus:
    files: FileCorpus
    annotation: Annotation
    head: list[Record]  # the first records

    @classmethod
    def of(
        cls,
        files: FileCorpus,
        reading: Reading,
        labels: Sequence[str] | None,
        placeholders: Sequence[str] = (),
        finds_placeholders: bool = False,
    ) -> "MarkedCorpus":
        """Tell from the first records how they are marked.

        `labels` name tags that are numbers. `placeholders` are the kinds that are known to count.
        """
        files = replace(files, with_originals=True)
        head = files.first_records()
        if _has_tags_only_in_f(files, head, reading, placeholders):
            files = _exchanged(files)
            head = files.first_records()
        annotation = _annotation_of(files, head, reading, labels)
        kinds = WantedKinds(tuple(placeholders))
        if finds_placeholders:
            kinds = kinds.with_those_in([record.e for record in head])
        if isinstance(files.bitexts[0].writer, Catalogue):
            return cls(files, CatalogueMessages(InlineTags(), kinds), head)
        return cls(files, with_placeholders(annotation, kinds), head)

    @property
    def name(self) -> str:
        return self.files.files[0].name if len(self.files.bitexts) == 1 else self.files.name

    @property
    def sides(self) -> Sides | None:
        return self.files.sides

    @property
    def has_translations(self) -> bool:
        form = self.files.bitexts[0].format
        return not (form and form.is_one_side)

    def sentences(self, of_translations: bool = False) -> Iterator[tuple[int, Marked]]:
        """Yield each line with its marked sentence, reading broken tags as CoNLL's scorer does."""
        annotation = self.annotation
        if annotation.in_tokens:
            annotation = replace(annotation, is_strict=False)  # type: ignore[call-arg]
        for split in self.files.splits(self.files.size // _BYTES_AT_ONCE + 1):
            batch = split.read()
            for record in batch.records():
                try:
                    if record.fault:
                        raise Malformed(record.fault)
                    side = record._replace(e=record.f if of_translations else record.e, f="")
                    yield record.line, annotation.read(side)[0]
                except Malformed as fault:
                    line = record.line + fault.lines_further
                    raise at_line(batch.name, line, str(fault)) from None


def open_alone(
    location: str,
    reading: Reading,
    scratch: Scratch,
    labels: Sequence[str] | None = None,
    side: int | None = None,
    placeholders: Sequence[str] = (),
) -> MarkedCorpus:
    """Open one marked file in this process. It is e (0) or f (1) alone, or else may have both."""
    reading = replace(for_marked_text(reading), foreign=None, skips_malformed=False)
    files = Opener(reading, scratch).open_alone(location, side or 0, may_have_both=side is None)
    return MarkedCorpus.of(files, reading, labels, placeholders)


def _has_tags_only_in_f(
    files: FileCorpus, head: list[Record], reading: Reading, placeholders: Sequence[str]
) -> bool:
    """Tell whether the names of the sides, and not the user, have made the marked side f."""
    if not files.sides or reading.columns or reading.foreign or files.bitexts[0].writer.is_whole:
        return False

    def is_marked(sentence: str) -> bool:
        return bool(TAG.search(sentence) or placeholders_in(sentence, placeholders))

    return any(is_marked(x.f) for x in head) and not any(is_marked(x.e) for x in head)


def _exchanged(files: FileCorpus) -> FileCorpus:
    parts = [
        part._replace(exchanged=not part.exchanged, sides=part.sides and part.sides[::-1])
        for part in files.bitexts
    ]
    return replace(files, bitexts=parts)


def _annotation_of(
    files: FileCorpus, head: list[Record], reading: Reading, labels: Sequence[str] | None
) -> Annotation:
    form: Format = files.bitexts[0].writer
    if isinstance(form, Conll):
        return ColumnTags.of(form, head)
    if not form.has_fields:
        return InlineCodes() if form.is_whole else InlineTags()
    name = files.files[0].name
    records = [record.fields for record in head if record.fields]
    names = label_names(form.schema if isinstance(form, Parquet) else None, labels)
    if isinstance(form, SpooledFields) and form.is_one_side:
        return annotation_of_fields(
            name, records, form.text_field, None, names, reading.side_column(0)
        )
    assert files.sides
    if any(isinstance(record.get("translation"), dict) for record in records):
        return InlineTags()
    # Two fields that nobody has named are a pair only if they are plain text with no spans beside.
    is_text = any(
        x.e and not isinstance(x.e, TokenList) and not isinstance(x.f, TokenList) for x in head
    )
    if not (reading.columns or is_text):
        raise no_translations(name)
    annotation = annotation_of_fields(name, records, *files.sides, names, files.sides[0])
    if not (reading.columns or annotation.has_tags):
        raise no_translations(name)
    return annotation
