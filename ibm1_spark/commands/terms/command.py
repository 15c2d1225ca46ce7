"""`ibm1 terms` drafts a glossary of a corpus, or checks the corpus against one."""

import math
from typing import TYPE_CHECKING

from ibm1_spark.commands.terms.options import TermOptions
from ibm1_spark.errors import InputError
from ibm1_spark.frame.command import TRANSLATING, command, options_class
from ibm1_spark.options.declaring import INPUT, OUTPUT, flag, option, switch

if TYPE_CHECKING:
    from ibm1_spark.frame.job import Job

USUAL_TOP, USUAL_MIN_COUNT = 1000, 2


@options_class
class TermsOptions(TermOptions):
    side: str = option(str, "e", "the side that has the terms", choices=("e", "f"))
    terms: str | None = option(
        str, None, "translate the terms of this list or glossary, and choose none", role=INPUT
    )
    top: int | None = option(
        int, None, f"how many terms to choose (default: {USUAL_TOP})", limits=(1, math.inf)
    )
    min_count: int | None = option(
        int, None, f"leave out rarer terms (default: {USUAL_MIN_COUNT})", limits=(1, math.inf)
    )
    exclude: str | None = option(
        str, None, "leave out the terms of this glossary", role=INPUT, metavar="GLOSSARY"
    )
    names: str | None = option(
        str, None, "list the names and the words that stay untranslated here", role=OUTPUT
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
        choosing = ("top", "min_count", "exclude", "names")
        for name in choosing if self.terms else ():
            if getattr(self, name):
                raise InputError(f"--terms has an entry for each of its terms; drop {flag(name)}")
        for name in ("terms", "report", *choosing) if self.check else ():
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
    from ibm1_spark.commands.terms.glossary import write_findings, write_glossary

    options.refuse_contradictions()
    return write_findings(job, options) if options.check else write_glossary(job, options)
