"""Turn a run's settings into the rules by which its model reads text."""

from ibm1_spark.corpus.text import TextRules
from ibm1_spark.corpus.tokenizer import best_tokenizer, icu_version
from ibm1_spark.settings import FAST_ALIGN, Settings


def text_rules_of(settings: Settings) -> TextRules:
    tokenizer = best_tokenizer() if settings.tokenize else None
    lowercase = settings.lowercase or settings.kind.ignores_case
    return TextRules(
        lowercase=lowercase,
        tokenizer=tokenizer,
        max_length=settings.max_length,
        drop_marks=settings.repairs("marks"),
        merge_i=lowercase,
        merge_apostrophes=settings.tokenize,
        subwords=settings.subwords,
        only_spaces=settings.input_format == FAST_ALIGN,
        drop_soft_hyphens=True,
        subwords_by_script=True,
        subwords_at_punctuation=bool(settings.subwords),
        inline_tags=settings.inline_tags,
        placeholders=settings.placeholders,
        icu_version=icu_version(tokenizer),
    )
