"""`ibm1 terms` drafts a glossary of a corpus, or checks the corpus against one."""

import math
from functools import partial
from typing import TYPE_CHECKING

from ibm1_spark.commands.terms.options import TermOptions
from ibm1_spark.errors import InputError
from ibm1_spark.frame.command import TRANSLATING, command, options_class
from ibm1_spark.options.declaring import INPUT, OUTPUT, flag, option, switch

if TYPE_CHECKING:
    from ibm1_spark.frame.job import Job

_USUAL_TOP = 1000


@options_class
class TermsOptions(TermOptions):
    side: str = option(str, "e", "the side that has the terms", choices=("e", "f"))
    terms: str | None = option(
        str, None, "translate these terms, one on each line, and choose none", role=INPUT
    )
    top: int | None = option(
        int, None, f"how many terms to choose (default: {_USUAL_TOP})", limits=(1, math.inf)
    )
    languages: list[str] | None = option(
        list, None, "those of e and f, for TBX (default: detected)", metavar="E,F"
    )
    report: str | None = option(str, None, "write the glossary as an HTML page too", role=OUTPUT)
    check: str | None = option(
        str, None, "list the pairs that do not keep to this glossary", role=INPUT
    )
    strict: bool = switch(
        "with --check: exit with the status 1 if there are any", is_flag_only=True
    )

    def refuse_contradictions(self) -> None:
        if self.strict and not self.check:
            raise InputError("--strict needs --check")
        if self.terms and self.top:
            raise InputError("--terms has an entry for each of its lines; drop --top")
        for name in ("terms", "top", "report") if self.check else ():
            if getattr(self, name):
                raise InputError(f"--check makes no glossary; drop {flag(name)}")


def _status(counts: dict[str, int], options: TermsOptions) -> int:
    return int(options.strict and counts["findings"] > 0)


@command(
    TermsOptions,
    "draft a glossary, or check a corpus against one",
    "memory.tmx --out glossary.tbx --report glossary.html",
    "run/model corpus.txt --terms wanted.txt --out glossary.xlsx",
    "job.xlf --check glossary.tbx --strict",
    show=_status,
    section=TRANSLATING,
    rank=3,
)
def terms(options: TermsOptions, job: "Job") -> dict[str, int]:
    """Write a glossary or a check's findings. Return the numbers of entries, or of findings."""
    from ibm1_spark.commands.terms.glossary import term_corpus, write_findings, write_glossary
    from ibm1_spark.language.names import named_languages

    options.refuse_contradictions()
    side, out = options.side, options.out
    languages = named_languages(options.languages)
    if languages and side == "f":
        languages = languages[::-1]
    open_corpus = partial(term_corpus, job, options.corpus, options.model)
    if options.check:
        return write_findings(job, open_corpus, side, options.check, languages, out)
    top = options.top or _USUAL_TOP
    return write_glossary(
        job, open_corpus, side, options.terms, top, languages, out, options.report
    )
