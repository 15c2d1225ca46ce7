"""Make a glossary of a corpus or check the corpus against one, and write the result."""

import logging
from dataclasses import replace
from functools import partial
from typing import IO

from ibm1_spark.commands.terms import files as glossary_files
from ibm1_spark.commands.terms.checking import TermChecker, rules_of
from ibm1_spark.commands.terms.corpus import TermCorpus
from ibm1_spark.commands.terms.entries import Entry
from ibm1_spark.commands.terms.options import USUAL_MIN_COUNT, USUAL_TOP, TermOptions, TermsOptions
from ibm1_spark.commands.terms.page import glossary_page
from ibm1_spark.commands.terms.passes import Choice, checked, chosen_glossary, listed_glossary
from ibm1_spark.commands.terms.pieces import cleaned
from ibm1_spark.commands.train.for_itself import trained_for_itself
from ibm1_spark.corpus.glossaries.entries import Glossary
from ibm1_spark.corpus.glossaries.files import read_glossary
from ibm1_spark.errors import InputError
from ibm1_spark.frame.job import Job
from ibm1_spark.frame.output.workbooks import require_workbooks
from ibm1_spark.language.names import as_tag, named_languages
from ibm1_spark.storage.compressing import format_of

log = logging.getLogger(__name__)


def term_corpus(job: Job, options: TermOptions, is_checked: bool = False) -> TermCorpus:
    """Open a corpus with its model, which is trained now if the user has none."""
    languages = named_languages(options.languages)
    model = options.model or partial(trained_for_itself, job)
    return TermCorpus.open(job, options.corpus, model, languages, is_checked)


def write_glossary(job: Job, options: TermsOptions) -> dict[str, int]:
    """Write the glossary of a list of terms, or else of the best ones."""
    file = _table_file(job, options.out, glossary_files.GLOSSARIES)
    names_file = options.names and _table_file(job, options.names, glossary_files.GLOSSARIES)
    page = job.outputs.file(options.report, ["html", "htm"]) if options.report else None
    corpus, side = term_corpus(job, options), options.side
    name, languages = corpus.files.name, corpus.languages(side)
    names = list[Entry]()
    if options.terms:
        entries = listed_glossary(corpus, side, _terms_in(options.terms, corpus, side))
    else:
        excluded = _terms_in(options.exclude, corpus, side) if options.exclude else []
        choice = Choice(options.top or USUAL_TOP, options.min_count or USUAL_MIN_COUNT, excluded)
        entries, names = chosen_glossary(corpus, side, choice)
    glossary_files.write_glossary(file, format_of(options.out), entries, languages)
    if names_file:
        glossary_files.write_glossary(names_file, format_of(options.names), names, languages)
    if page and options.report:
        html = glossary_page(options.report, name, entries, languages)
        page.write(html.encode(errors="replace"))
    translated = sum(bool(entry.translations) for entry in entries)
    if options.terms and not any(entry.uses for entry in entries):
        raise _none_occurs(options.terms, name)
    message = f"{name}: {len(entries):,} entries, of which {translated:,} have a translation"
    if names:
        place = f"are in {options.names}" if options.names else "were left out (--names lists them)"
        message += f"; {len(names):,} names and untranslated words {place}"
    log.info("%s", message)
    return {"entries": len(entries), "translated": translated}


def write_findings(job: Job, options: TermsOptions) -> dict[str, int]:
    """Write the uses of a glossary's terms that break its rules."""
    assert options.check
    file = _table_file(job, options.out, glossary_files.TABLES)
    corpus, side = term_corpus(job, options, is_checked=True), options.side
    glossary = _read(options.check, corpus, side)
    if not (rules := rules_of(glossary.pairs)):
        raise InputError(f"{options.check}: has no term with a translation")
    corpus = _with_the_languages_of(glossary, corpus, side)
    checker = TermChecker(rules, *corpus.morphologies(side))
    uses, findings = checked(corpus, side, checker)
    if not uses:
        raise _none_occurs(options.check, corpus.files.name)
    glossary_files.write_findings(file, format_of(options.out), findings)
    log.info("%s of %s uses do not keep to the glossary", f"{len(findings):,}", f"{uses:,}")
    return {"uses": uses, "findings": len(findings)}


def _table_file(job: Job, location: str | None, kinds: tuple[str, ...]) -> IO[bytes]:
    if format_of(location) == "xlsx":
        require_workbooks("a workbook")
    return job.outputs.file(location, kinds)


def _read(location: str, corpus: TermCorpus, side: str, may_be_list: bool = False) -> Glossary:
    job = corpus.job
    wanted = corpus.languages(side)
    return read_glossary(location, job.settings.reading, job.scratch, wanted, may_be_list)


def _terms_in(location: str, corpus: TermCorpus, side: str) -> list[str]:
    terms = (cleaned(pair.term) for pair in _read(location, corpus, side, may_be_list=True).pairs)
    if not (distinct := list(dict.fromkeys(filter(None, terms)))):
        raise InputError(f"{location}: has no terms")
    return distinct


def _with_the_languages_of(glossary: Glossary, corpus: TermCorpus, side: str) -> TermCorpus:
    """Take a glossary's word for the languages that a corpus is too short to show."""
    named = [as_tag(name) for name in glossary.sides or ("", "")]
    source, target = (
        own if as_tag(own) else other or own
        for own, other in zip(corpus.languages(side), named, strict=True)
    )
    return replace(corpus, named_languages=(source, target) if side == "e" else (target, source))


def _none_occurs(glossary: str, corpus: str) -> InputError:
    advice = "the terms have to come first, and --side names the side that has them"
    return InputError(f"{glossary}: none of its terms occurs in {corpus}; {advice}")
