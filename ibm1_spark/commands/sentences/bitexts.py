"""From two locations of documents to their aligned sentences."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from ibm1_spark.commands.sentences.beads.joining import without_unsure_breaks
from ibm1_spark.commands.sentences.beads.results import AlignedDocument
from ibm1_spark.commands.sentences.beads.verdict import judged_path
from ibm1_spark.commands.sentences.documents.breaks import Splitter
from ibm1_spark.commands.sentences.documents.files import DocumentFile
from ibm1_spark.commands.sentences.documents.kinds import LIBRARIES
from ibm1_spark.commands.sentences.documents.languages import is_other_language, language_of_side
from ibm1_spark.commands.sentences.documents.pairing import paired_documents
from ibm1_spark.commands.sentences.documents.splitting import DocumentSentences
from ibm1_spark.commands.sentences.known_words import KnownWords, links_of_all
from ibm1_spark.commands.sentences.passes import Guesses, find_beads
from ibm1_spark.commands.sentences.stretches import SplitDocument, Stretch, stretches_of
from ibm1_spark.commands.train.dictionary_files import read_dictionary
from ibm1_spark.corpus.files.sources import Member
from ibm1_spark.errors import InputError
from ibm1_spark.frame.job import Job
from ibm1_spark.frame.runners.choosing import kept_documents
from ibm1_spark.language.names import Sides, language_of
from ibm1_spark.saving.text_tables import open_model_or_table

log = logging.getLogger(__name__)

_PACKET_BYTES = 1 << 16
_MOST_PACKED = 500  # documents


class _Files(NamedTuple):
    number: int
    e: DocumentFile | None
    f: DocumentFile | None

    @property
    def present(self) -> list[DocumentFile]:
        return [file for file in (self.e, self.f) if file]

    @property
    def size(self) -> int:
        return sum(len(file.content) for file in self.present)


@dataclass(frozen=True)
class Bitexts:
    """Documents and their translations, whose files have been read."""

    names: list[str]
    files: list[_Files]
    languages: tuple[str | None, str | None]
    is_presplit: bool

    @classmethod
    def open(
        cls, job: Job, locations: Sides, languages: Sides | None, is_presplit: bool
    ) -> "Bitexts":
        def read(member: Member | None) -> DocumentFile | None:
            encoding = job.settings.encoding
            return DocumentFile.read(member, encoding, job.scratch, is_presplit) if member else None

        pairs = paired_documents(locations, languages or (), job.scratch, is_presplit)
        files = [_Files(k, read(pair.e), read(pair.f)) for k, pair in enumerate(pairs)]
        e = language_of_side([both.e for both in files if both.e])
        f = language_of_side([both.f for both in files if both.f])
        if languages:
            for location, named, found in zip(locations, languages, (e, f), strict=True):
                if found and is_other_language(found, named, languages):
                    cause = f"{location}: is in {found}, but --languages says {named}"
                    job.settings.accepted.refuse_unless("languages", cause)
            return cls([pair.name for pair in pairs], files, languages, is_presplit)
        log.info("e is %s and f is %s (--languages says otherwise)", e or "unknown", f or "unknown")
        return cls([pair.name for pair in pairs], files, (e, f), is_presplit)

    @property
    def sides(self) -> Sides:
        """Name the sides by their languages, as far as those tell them apart."""
        e, f = self.languages
        return (e or "e", f or "f") if e != f else ("e", "f")

    def aligned(self, job: Job, abbreviations: frozenset[str]) -> Iterator[list[AlignedDocument]]:
        """Align all documents, and yield those of each block, in order."""
        known = _known_words(job, self.sides)
        kinds = {file.kind for both in self.files for file in both.present}
        job.require("icu4py", "regex", *(name for kind in kinds for name in LIBRARIES[kind]))
        splitters = [
            None if self.is_presplit else Splitter(language_of(language or ""), abbreviations)
            for language in self.languages
        ]
        packets = _packets(self.files)
        sizes = [sum(both.size for both in packet) for packet in packets]
        stretches = kept_documents(job, packets, sizes).kept(partial(_split, splitters))
        n, m = map(sum, zip(*stretches.results(_count_sentences), strict=True))
        if not (n and m):
            empty_side = (both.f if n else both.e for both in self.files)
            raise InputError(f"{next(filter(None, empty_side)).name}: has no text")
        sentences = f"{n:,} sentences with {m:,}"
        log.info("documents: %s; aligning %s", f"{len(self.files):,}", sentences)
        keeps_unrelated = "unrelated" in job.settings.accepted
        guesses = find_beads(stretches, partial(links_of_all, known))
        return stretches.results(partial(_finished, self.names, guesses, keeps_unrelated))


def _packets(files: list[_Files]) -> list[list[_Files]]:
    """Pack small files together. A packet stays in one block, so no result follows the engine."""
    packets: list[list[_Files]] = [[]]
    size = 0
    for both in files:
        if packets[-1] and (size + both.size > _PACKET_BYTES or len(packets[-1]) == _MOST_PACKED):
            packets.append([])
            size = 0
        packets[-1].append(both)
        size += both.size
    return packets


def _known_words(job: Job, sides: Sides) -> list[KnownWords]:
    known = []
    if location := job.settings.start_from:
        known.append(KnownWords.of_model(location, open_model_or_table(location, job.scratch)))
    if location := job.settings.dictionary:
        dictionary = read_dictionary(location, job.settings.reading, job.scratch, sides)
        known.append(KnownWords.of_dictionary(dictionary))
    return known


def _split(
    splitters: Sequence[Splitter | None], key: Any, packets: list[list[_Files]]
) -> list[Stretch]:
    def sentences(file: DocumentFile | None, side: int) -> DocumentSentences:
        return file.sentences(splitters[side]) if file else DocumentSentences()

    stretches: list[Stretch] = []
    for packet in packets:
        split = [SplitDocument(number, sentences(e, 0), sentences(f, 1)) for number, e, f in packet]
        stretches += stretches_of(split)
    return stretches


def _count_sentences(key: Any, block: list[Stretch]) -> tuple[int, int]:
    return sum(int(x.e.repeats.sum()) for x in block), sum(int(x.f.repeats.sum()) for x in block)


def _finished(
    names: list[str], guesses: Guesses, keeps_unrelated: bool, key: Any, block: list[Stretch]
) -> list[AlignedDocument]:
    documents = {}
    for stretch in block:
        for (number, e, f), found, evidence in stretch.paths(guesses[stretch.number]):
            path, doubt = judged_path(without_unsure_breaks(found, e, f), evidence, keeps_unrelated)
            documents[number] = AlignedDocument(names[number], e, f, path, doubt)
    return [documents[number] for number in sorted(documents)]
