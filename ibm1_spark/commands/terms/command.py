"""`ibm1 terms` drafts a glossary of a corpus, or checks the corpus against one."""

from typing import TYPE_CHECKING

from ibm1_spark.commands.terms.options import TermsOptions
from ibm1_spark.frame.command import TRANSLATING, command

if TYPE_CHECKING:
    from ibm1_spark.frame.job import Job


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
