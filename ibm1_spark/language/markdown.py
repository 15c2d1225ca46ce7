"""Find where Markdown's emphasis, code spans and links stand in a text, as CommonMark has them."""

import re
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from markdown_it import MarkdownIt
    from markdown_it.rules_inline import StateInline

_MAY_HAVE_MARKUP = re.compile(r"[*_`]|~~|\]\(")
_PARAGRAPH = re.compile(r"(?:[^\n]|\n(?![ \t\r]*\n))+")
_END = "end"  # in a token's metadata, the offset after its source


class MarkdownElement(NamedTuple):
    """One piece of inline Markdown."""

    element: str  # what it becomes in HTML: em, strong, s, code, a or img
    opening: range
    closing: range


def inline_markup(text: str) -> list[MarkdownElement]:
    """Return the inline Markdown of a text. None of it reaches across a blank line."""
    if not _MAY_HAVE_MARKUP.search(text):
        return []
    paragraphs = _PARAGRAPH.finditer(text)
    return [x for paragraph in paragraphs for x in _in_paragraph(paragraph[0], paragraph.start())]


def _in_paragraph(paragraph: str, first: int) -> Iterator[MarkdownElement]:
    """Add up the lengths of the parser's tokens, which do not know their own offsets."""
    unclosed = list[range]()
    at = first
    for token in _parser().parseInline(paragraph)[0].children or ():
        if _END in token.meta:
            end = first + token.meta[_END]
        elif token.type == "link_open":
            end = at + 1
        else:
            end = at + len(token.content if token.type == "text" else token.markup)
        if token.nesting > 0:
            unclosed.append(range(at, end))
        elif token.nesting < 0:
            yield MarkdownElement(token.tag, unclosed.pop(), range(at, end))
        elif token.type == "code_inline":
            fence = len(token.markup)
            yield MarkdownElement("code", range(at, at + fence), range(end - fence, end))
        elif token.type == "image":
            yield MarkdownElement("img", range(at, at + 2), range(at + 2 + len(token.content), end))
        at = end


@cache
def _parser() -> "MarkdownIt":
    """Make a parser whose text tokens are spelled just as in the source."""
    from markdown_it import MarkdownIt, rules_inline

    rules = {
        "escape": rules_inline.escape,
        "backticks": rules_inline.backtick,
        "link": rules_inline.link,
        "image": rules_inline.image,
    }
    parser = MarkdownIt("zero").enable([*rules, "emphasis", "strikethrough"])
    parser.disable(["normalize", "text_join"])
    for name, rule in rules.items():
        parser.inline.ruler.at(name, partial(_noting_end, rule))
    return parser


def _noting_end(rule: Callable[[Any, bool], bool], state: "StateInline", silent: bool) -> bool:
    """Apply a rule, and note on the last token that it makes how far it has read."""
    before = len(state.tokens)
    applies = rule(state, silent)
    if applies and len(state.tokens) > before:
        state.tokens[-1].meta[_END] = state.pos
    return applies
