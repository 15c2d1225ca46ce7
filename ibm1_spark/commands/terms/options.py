"""The options of `terms`, and those that `concordance` shares."""

import math

from ibm1_spark.errors import InputError
from ibm1_spark.frame.command import options_class
from ibm1_spark.frame.common_options import CORPUS_HELP, OneOutput
from ibm1_spark.options.declaring import INPUT, MODEL, OUTPUT, argument, flag, option, switch

USUAL_TOP, USUAL_MIN_COUNT = 1000, 2


@options_class
class TermOptions(OneOutput):
    """The options of a command that looks for terms in a corpus."""

    SHARED = ("placeholders", "device", "input", "engine", "table")

    model: str | None = argument(
        MODEL, "a saved model; without one, hmm is trained on CORPUS", is_optional=True
    )
    corpus: str = argument(INPUT, CORPUS_HELP)
    languages: list[str] | None = option(
        list, None, "those of e and f, such as en,de (default: detected)", metavar="E,F"
    )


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
    report: str | None = option(
        str, None, "write an HTML page in which to review the glossary", role=OUTPUT
    )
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
