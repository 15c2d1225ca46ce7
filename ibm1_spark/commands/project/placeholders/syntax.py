"""Settle what counts as a placeholder in one source and its translation."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from ibm1_spark.commands.project.placeholders import grammars
from ibm1_spark.commands.project.placeholders.grammars import Grammar
from ibm1_spark.language.placeholders import WORD_KINDS, Placeholder, is_unnumbered, placeholders_in

_OTHER_DIRECTIVE = re.compile(r"(?<!\d)%[-_]?[A-Za-z]")  # such as the %Y of a date
_URL_ESCAPE = re.compile(r"%[2-7][A-F]|%20[a-z]{2}")  # as in %3Cmy%20page%3E
# A backtick that opens the next of two words that are quoted `so', and closes no code.
_GNU_QUOTE = re.compile(r"`+[^`\s.,;:)][^`]*'")


@dataclass(frozen=True)
class Syntax:
    """The grammars of a pair's format strings, and its kinds of markup."""

    of_source: tuple[Grammar, ...] = ()
    of_translation: tuple[Grammar, ...] = ()
    markup: tuple[str, ...] = ()

    @classmethod
    def guessed(cls, source: str, kinds: Collection[str]) -> "Syntax":
        """Return the syntax of a source that does not say which it has."""
        both = []
        if "braces" in kinds and "{" in source:
            both.append((grammars.PLAIN_BRACES, grammars.ANY_BRACES))
        if "printf" in kinds and "%" in source:
            both += _printf_grammars(source)
        markup = tuple(kind for kind in kinds if kind not in WORD_KINDS)
        return cls(tuple(x for x, _ in both), tuple(x for _, x in both), markup)

    def in_source(self, text: str) -> list[Placeholder]:
        return self._placeholders(text, self.of_source)

    def in_translation(self, text: str) -> list[Placeholder]:
        return self._placeholders(text, self.of_translation)

    def _placeholders(self, text: str, some: tuple[Grammar, ...]) -> list[Placeholder]:
        words = [word for grammar in some for word in grammar.placeholders(text)]
        found = placeholders_in(text, self.markup, words)
        if not any(_is_between_quotes(placeholder, text) for placeholder in found):
            return found
        return placeholders_in(text.replace("`", "'"), self.markup, words)

    def allows(self, text: str) -> bool:
        """Tell whether a text is a valid format string."""
        return all(grammar.allows(text) for grammar in self.of_translation)

    def takes_next_argument(self, text: str) -> bool:
        """Tell whether a text has a placeholder such as %s, which has to keep its order."""
        words = (word for grammar in self.of_translation for word in grammar.placeholders(text))
        return any(map(is_unnumbered, words))


def _printf_grammars(source: str) -> list[tuple[Grammar, Grammar]]:
    if _OTHER_DIRECTIVE.search(grammars.ANY_PRINTF.rest_of(source)) or _URL_ESCAPE.search(source):
        return []
    if any(grammars.PLAIN_PRINTF.placeholders(source)):
        return [(grammars.PLAIN_PRINTF, grammars.ANY_PRINTF)]
    # Turkish writes five percent as %5, but a program's arguments start at 1.
    if "%1$" in (x.name for x in grammars.PLAIN_QT.placeholders(source)):
        return [(grammars.PLAIN_QT, grammars.GRAMMARS["qt"]._replace(special="%"))]
    return []


def _is_between_quotes(placeholder: Placeholder, text: str) -> bool:
    if not (placeholder.name == "code" and placeholder.kind == "markdown" and placeholder.closing):
        return False
    content = text[placeholder.opening.stop : placeholder.closing.start]
    return "'" in content and bool(_GNU_QUOTE.match(text, placeholder.closing.start))
