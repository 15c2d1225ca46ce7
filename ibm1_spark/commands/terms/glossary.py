"""Make a glossary of a corpus or check the corpus against one, and write the result."""

import logging
from collections.abc import Callable, Iterable
from functools import partial

from ibm1_spark.commands.terms import files as glossary_files
from ibm1_spark.commands.terms.checking import TermChecker
from ibm1_spark.commands.terms.corpus import TermCorpus
from ibm1_spark.commands.terms.page import glossary_page
from ibm1_spark.commands.terms.passes import checked, chosen_glossary, listed_glossary
from ibm1_spark.commands.terms.pieces import cleaned
from ibm1_spark.commands.train.dictionary_files import read_dictionary
from ibm1_spark.commands.train.for_itself import trained_for_itself
from ibm1_spark.corpus.files.textfile import read_lines
from ibm1_spark.corpus.writers import tag_for
from ibm1_spark.errors import InputError
from ibm1_spark.frame.job import Job
from ibm1_spark.language.detection import detected_language
from ibm1_spark.language.names import Sides, as_tag, matched
from ibm1_spark.storage.compressing import format_of

log = logging.getLogger(__name__)


def term_corpus(job: Job, location: str, model: str | None, with_keys: bool = False) -> TermCorpus:
    """Open a corpus with its model, which is trained now if the user has none."""
    return TermCorpus.open(job, location, model or partial(trained_for_itself, job), with_keys)


def languages_of(corpus: TermCorpus, side: str) -> Sides:
    """Return the tags of the terms' language and of the other, by their names or by their text."""
    names = corpus.sides(side) or ("source", "target")
    e, f = (
        as_tag(name) or detected_language(" ".join(sentences)) or tag_for(name)
        for name, sentences in zip(names, corpus.first_sentences(side), strict=True)
    )
    return (e, f) if e != f else (e, tag_for("target"))


def write_glossary(
    job: Job,
    open_corpus: Callable[..., TermCorpus],
    side: str,
    terms: str | None,
    top: int,
    languages: Sides | None,
    out: str | None,
    report: str | None,
) -> dict[str, int]:
    """Write the glossary of a list of terms, or else of the best ones."""
    glossary_files.require_writer(kind := format_of(out))
    file = job.outputs.file(out, glossary_files.GLOSSARIES)
    page = job.outputs.file(report, ["html", "htm"]) if report else None
    listed = _listed_terms(terms, read_lines(terms, job.scratch)) if terms else None
    corpus = open_corpus()
    name = corpus.files.name
    entries = (
        listed_glossary(corpus, side, listed) if listed else chosen_glossary(corpus, side, top)
    )
    glossary_files.write_glossary(file, kind, entries, languages or languages_of(corpus, side))
    if page:
        page.write(glossary_page(name, entries).encode(errors="replace"))
    translated = sum(bool(entry.translations) for entry in entries)
    advice = "; --side chooses the terms' side" if listed else "; a term has to occur twice"
    level = logging.INFO if translated else logging.WARNING
    message = f"{len(entries):,} entries, of which {translated:,} have a translation"
    log.log(level, "%s: %s%s", name, message, advice * (not translated))
    return {"entries": len(entries), "translated": translated}


def write_findings(
    job: Job,
    open_corpus: Callable[..., TermCorpus],
    side: str,
    glossary: str,
    languages: Sides | None,
    out: str | None,
) -> dict[str, int]:
    """Write the uses of a glossary's terms that are translated otherwise."""
    glossary_files.require_writer(kind := format_of(out))
    file = job.outputs.file(out, glossary_files.TABLES)
    corpus = open_corpus(with_keys=True)
    languages = languages or languages_of(corpus, side)
    pairs = read_dictionary(glossary, job.scratch, languages).pairs
    is_turned = pairs.keys and matched(languages, pairs.keys) == pairs.keys[::-1]
    sides = (pairs.f, pairs.e) if is_turned else (pairs.e, pairs.f)
    checker = TermChecker(zip(*(map(cleaned, texts) for texts in sides), strict=True))
    uses, findings = checked(corpus, side, checker)
    if not uses:
        advice = "the terms have to come first, and --side names the side that has them"
        log.warning("%s: none of its terms occurs in %s; %s", glossary, corpus.files.name, advice)
    glossary_files.write_findings(file, kind, findings)
    log.info("%s of %s uses are translated otherwise", f"{len(findings):,}", f"{uses:,}")
    return {"uses": uses, "findings": len(findings)}


def _listed_terms(name: str, lines: Iterable[str]) -> list[str]:
    """Return a term for each line. What follows a TAB is a note."""
    terms = (cleaned(line.strip().partition("\t")[0]) for line in lines)
    if not (distinct := list(dict.fromkeys(filter(None, terms)))):
        raise InputError(f"{name}: has no terms")
    return distinct
