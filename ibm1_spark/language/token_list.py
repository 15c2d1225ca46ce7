"""A sentence that a user has given as a list of tokens."""

from collections.abc import Sequence
from typing import Any, Self


class TokenList(str):
    """A sentence that came as a list. Links count its items, whatever they hold."""

    tokens: list[str]

    def __new__(cls, tokens: list[str]) -> Self:
        sentence = super().__new__(cls, " ".join(tokens))
        sentence.tokens = tokens
        return sentence

    def __reduce__(self) -> tuple[Any, ...]:
        return TokenList, (self.tokens,)


def has_lists(sentences: Sequence[str]) -> bool:
    return isinstance(sentences, list | tuple) and TokenList in map(type, sentences)
