"""Settle the rules by which a model reads text, from the settings and a sample of its corpus."""

from dataclasses import replace

from ibm1_spark.corpus.formats.handout import Handout
from ibm1_spark.corpus.splits import Corpus, FileCorpus
from ibm1_spark.language.placeholders import WORD_KINDS
from ibm1_spark.language.styles import codes_in, style_of
from ibm1_spark.language.subwords import apparent_kind
from ibm1_spark.language.text_rules import RAW, UNSEGMENTED, TextRules
from ibm1_spark.language.tokenizer import (
    BETWEEN_SPACES,
    WITH_PLACEHOLDERS,
    best_tokenizer,
    icu_version,
)
from ibm1_spark.options.settings import FAST_ALIGN, Settings


def text_rules_of(settings: Settings) -> TextRules:
    """Return the rules that the options alone call for."""
    tokenizer = best_tokenizer() if settings.tokenize else None
    lowercase = settings.lowercase or settings.kind.ignores_case
    return TextRules(
        lowercase=lowercase,
        tokenizer=tokenizer,
        max_length=settings.max_length,
        drop_marks=settings.reading.repairs("marks"),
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


def text_rules_for(corpus: Corpus, settings: Settings) -> TextRules:
    """Return the rules for training on a corpus, which are fitted to how it is written."""
    rules = text_rules_of(settings)
    is_told = settings.tokenize or settings.keeps_words_whole
    if settings.subwords or (is_told and settings.link_level != "word"):
        return rules
    e, f = corpus.sample()
    if apparent_kind(e) or apparent_kind(f):  # pieces, whose marks a tokenizer would split off
        return rules
    styles = style_of(e), style_of(f)
    if is_told:
        return replace(rules, styles=styles if settings.tokenize else None).counting_words(styles)
    if _is_the_handouts(corpus) and UNSEGMENTED not in styles:
        # Its words stay as they are, so that students get the assignment's own figures.
        return rules if RAW in styles else replace(rules, styles=styles)

    names_codes = not {"inline_tags", "placeholders"}.isdisjoint(settings.given)
    finds_codes = settings.reading.repairs("markup") and not names_codes
    kinds = codes_in(e) | codes_in(f) if finds_codes else set()
    found = _tokenizing(_with_codes(rules, kinds), styles, bool(kinds & set(WORD_KINDS)))
    if settings.link_level == "token":
        return found
    found = found.counting_words(styles)
    if names_codes and settings.link_level != "word":  # whose edges part the words that links count
        return replace(found, codes_in_words=False)
    return found


def _is_the_handouts(corpus: Corpus) -> bool:
    return isinstance(corpus, FileCorpus) and isinstance(corpus.bitexts[0].format, Handout)


def _with_codes(rules: TextRules, kinds: set[str]) -> TextRules:
    """Leave markup out of the words. A placeholder such as %s is a word, and gets its link."""
    if "html" in kinds:
        rules = replace(rules, inline_tags=True)
    if markup := [kind for kind in ("numbered", "markdown") if kind in kinds]:
        rules = replace(rules, placeholders=",".join(markup))
    return rules


def _tokenizing(rules: TextRules, styles: tuple[str, str], has_placeholders: bool) -> TextRules:
    ending = WITH_PLACEHOLDERS if has_placeholders else ""
    tokenizers = {RAW: BETWEEN_SPACES + ending}
    if UNSEGMENTED in styles:
        tokenizers[UNSEGMENTED] = best_tokenizer() + ending
    e, f = map(tokenizers.get, styles)
    return replace(
        rules,
        styles=styles,
        side_tokenizers=(e, f),
        merge_apostrophes=bool(e or f),
        icu_version=icu_version(tokenizers.get(UNSEGMENTED)),
    )
