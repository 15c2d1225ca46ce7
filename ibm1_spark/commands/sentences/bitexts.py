"""From two locations of documents to their aligned sentences."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeVar

from ibm1_spark.commands.sentences.beads.results import AlignedDocument
from ibm1_spark.commands.sentences.beads.verdict import judged_path
from ibm1_spark.commands.sentences.documents.files import DocumentFile
from ibm1_spark.commands.sentences.documents.languages import is_other_language, language_of_side
from ibm1_spark.commands.sentences.documents.pairing import paired_documents
from ibm1_spark.commands.sentences.documents.splitting import DocumentSentences
from ibm1_spark.commands.sentences.known_words import KnownWords, links_of_all
from ibm1_spark.commands.sentences.passes import Guesses, SplitDocument, find_beads
from ibm1_spark.commands.train.dictionary_files import read_dictionary
from ibm1_spark.corpus.files.sources import Member
from ibm1_spark.errors import InputError
from ibm1_spark.frame.job import Job
from ibm1_spark.frame.runners.choosing import kept_documents
from ibm1_spark.language.names import Sides
from ibm1_spark.saving.text_tables import open_model_or_table

log = logging.getLogger(__name__)

R = TypeVar("R")


class _Files(NamedTuple):
    number: int
    e: DocumentFile | None
    f: DocumentFile | None

    @property
    def present(self) -> list[DocumentFile]:
        return [file for file in (self.e, self.f) if file]


@dataclass(frozen=True)
class Bitexts:
    """Documents and their translations, whose files have been read."""

    names: list[str]
    files: list[_Files]
    languages: tuple[str | None, str | None]

    @classmethod
    def open(cls, job: Job, locations: Sides, languages: Sides | None) -> "Bitexts":
        def read(member: Member | None) -> DocumentFile | None:
            return DocumentFile.read(member, job.settings.encoding, job.scratch) if member else None

        pairs = paired_documents(locations, languages or (), job.scratch)
        files = [_Files(k, read(pair.e), read(pair.f)) for k, pair in enumerate(pairs)]
        e = language_of_side([both.e for both in files if both.e])
        f = language_of_side([both.f for both in files if both.f])
        if languages:
            for location, named, found in zip(locations, languages, (e, f), strict=True):
                if found and is_other_language(found, named, languages):
                    cause = f"{location}: is in {found}, but --languages says {named}"
                    job.settings.accepted.refuse_unless("languages", cause)
            return cls([pair.name for pair in pairs], files, languages)
        log.info("e is %s and f is %s (--languages says otherwise)", e or "unknown", f or "unknown")
        return cls([pair.name for pair in pairs], files, (e, f))

    @property
    def sides(self) -> Sides:
        """Name the sides by their languages, as far as those tell them apart."""
        e, f = self.languages
        return (e or "e", f or "f") if e != f else ("e", "f")

    def aligned(
        self, job: Job, is_presplit: bool, then: Callable[[list[AlignedDocument]], R]
    ) -> Iterator[R]:
        """Align all documents, and yield what `then` makes of those of each block, in order."""
        known = _known_words(job, self.sides)
        job.require("icu4py", "regex")
        if any(file.kind != "text" for both in self.files for file in both.present):
            job.require("lxml", "markdown_it")
        sizes = [sum(len(file.content) for file in both.present) for both in self.files]
        files = kept_documents(job, self.files, sizes)
        documents = files.kept(partial(_split, self.languages, is_presplit))
        n, m = map(sum, zip(*documents.results(_count_sentences), strict=True))
        if not (n and m):
            empty_side = (both.f if n else both.e for both in self.files)
            raise InputError(f"{next(filter(None, empty_side)).name}: has no text")
        log.info("aligning %s sentences with %s", f"{n:,}", f"{m:,}")
        keeps_unrelated = "unrelated" in job.settings.accepted
        guesses = find_beads(documents, partial(links_of_all, known))
        return documents.results(partial(_finished, self.names, guesses, keeps_unrelated, then))


def _known_words(job: Job, sides: Sides) -> list[KnownWords]:
    known = []
    if location := job.settings.start_from:
        known.append(KnownWords.of_model(location, open_model_or_table(location, job.scratch)))
    if location := job.settings.dictionary:
        known.append(KnownWords.of_dictionary(read_dictionary(location, job.scratch, sides)))
    return known


def _split(
    languages: Sequence[str | None], is_presplit: bool, key: Any, block: list[_Files]
) -> list[SplitDocument]:
    def sentences(file: DocumentFile | None, side: int) -> DocumentSentences:
        return file.sentences(languages[side], is_presplit) if file else DocumentSentences()

    return [SplitDocument(number, sentences(e, 0), sentences(f, 1)) for number, e, f in block]


def _count_sentences(key: Any, block: list[SplitDocument]) -> tuple[int, int]:
    return sum(len(x.e.texts) for x in block), sum(len(x.f.texts) for x in block)


def _finished(
    names: list[str],
    guesses: Guesses,
    keeps_unrelated: bool,
    then: Callable[[list[AlignedDocument]], R],
    key: Any,
    block: list[SplitDocument],
) -> R:
    documents = []
    for number, e, f in block:
        path, doubt = judged_path(guesses[number], keeps_unrelated)
        documents.append(AlignedDocument(names[number], e, f, path, doubt))
    return then(documents)
