"""Find the placeholders of software strings in a text whose XML tags and entities are gone."""

import re
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from ibm1_spark.language.inline_tags import TAG, has_tags
from ibm1_spark.language.markdown import inline_markup

WORD_KINDS = ("printf", "braces")  # whose placeholders stand for a word

# A space is no flag here, and nothing follows a digit, because "50% of" and "5%d'eau" are prose.
_PRINTF = re.compile(
    r"""%%
      | (?<! \d ) % (?: \d+\$ | \( \w+ \) )?
        (?: [sd]
          | [-+0#']* (?: \d+ | \* )? (?: \. (?: \d+ | \* ) )? (?: hh? | ll? | [Lzjt] )?
            [sdiufgexXocpr@] (?! [A-Za-z0-9] ) )""",
    re.VERBOSE,
)
_BRACES = re.compile(
    r"""\{\{\{? [-\s]* [\w$] [^{}\n]{0,80} \}\}\}?
      | \{ \s* \$ [\w-]+ \s* \}
      | [$%#]? \{ (?: \w [\w.\[\]-]* )? (?: [!:,] [^{}\n]{0,40} )? \}""",
    re.VERBOSE,
)
_NUMBERED = re.compile(r"<(?P<closes>/)?(?P<name>\d{1,4})(?P<empty>\s?/)?>")
_CHOICE = re.compile(r"\{\s*\w+\s*,\s*(?:plural|select|selectordinal)\s*,")
_NAMES_ARGUMENT = re.compile(r"%(?:\d+\$|\()|[$%#]\{|\{[^!:}]")
STRONG_OR_LINK = re.compile(
    r"(?<![\w*])\*\*(?=\w)[^*]+(?<=\S)\*\*(?!\*)|\]\([^\s()]*[/.#][^\s()]*\)"
)
_CODE_SPAN = re.compile(r"`[^`\s][^`']*`")


class Placeholder(NamedTuple):
    """A placeholder stands alone, or is a pair of delimiters round some text."""

    kind: str
    name: str  # what is the same in a translation of it, such as the a of a link
    opening: range
    closing: range | None = None

    @property
    def parts(self) -> list[range]:
        return [self.opening, self.closing] if self.closing else [self.opening]


def placeholders_in(
    text: str, kinds: Collection[str], known_words: Iterable[Placeholder] = ()
) -> list[Placeholder]:
    """Return a text's placeholders in order. One inside another's delimiter is a part of that."""
    tags = list[Placeholder]()
    if "html" in kinds and "<" in text:
        tags += _paired("html", TAG.finditer(text))
    if "numbered" in kinds and "<" in text:
        tags += _paired("numbered", _NUMBERED.finditer(text))
    words = list(known_words)
    if "braces" in kinds and "{" in text and not has_choice(text):
        words += (Placeholder("braces", x[0], range(*x.span())) for x in _BRACES.finditer(text))
    if "printf" in kinds and "%" in text:
        words += (Placeholder("printf", x[0], range(*x.span())) for x in _printf_in(text))
    markdown = list(_markdown_in(text, [*tags, *words])) if "markdown" in kinds else []
    in_code = _places_in_code(markdown)
    tags = [tag for tag in tags if all(part.start not in in_code for part in tag.parts)]
    return sorted(_apart([*markdown, *tags, *words]), key=lambda x: x.opening.start)


def _places_in_code(markdown: list[Placeholder]) -> set[int]:
    code = (range(x.opening.stop, x.closing.start) for x in markdown if x.closing and _is_code(x))
    return {at for content in code for at in content}


def blanked(text: str, kinds: Collection[str]) -> str:
    """Put spaces for the characters of a text's placeholders."""
    return filled(text, [part for x in placeholders_in(text, kinds) for part in x.parts], " ")


def filled(text: str, parts: Collection[range], filler: str) -> str:
    """Put one character for each of those in some parts of a text."""
    if not parts:
        return text
    characters = list(text)
    for part in parts:
        characters[part.start : part.stop] = filler * len(part)
    return "".join(characters)


def has_choice(text: str) -> bool:
    """Tell whether a text has a plural or a select of ICU's MessageFormat."""
    return bool(_CHOICE.search(text))


def is_unnumbered(placeholder: Placeholder) -> bool:
    """Tell whether a placeholder takes the next argument, and so has to keep its order."""
    return placeholder.kind in WORD_KINDS and not _NAMES_ARGUMENT.match(placeholder.name)


def apparent_kinds(text: str) -> list[str]:
    """Name the kinds of placeholder that a text seems to have, and that prose seldom has."""
    has_kind = {
        "printf": "%" in text and any(_printf_in(text)),
        "braces": "{" in text and (has_choice(text) or bool(_BRACES.search(text))),
        "numbered": any(x["closes"] or x["empty"] for x in _NUMBERED.finditer(text)),
        "markdown": bool(STRONG_OR_LINK.search(text) or _CODE_SPAN.search(text)),
        "html": has_tags(text),
    }
    return [kind for kind, is_there in has_kind.items() if is_there]


def _printf_in(text: str) -> Iterator[re.Match[str]]:
    return (match for match in _PRINTF.finditer(text) if match[0] != "%%")


def _is_code(placeholder: Placeholder) -> bool:
    return placeholder.name == "code"


def _markdown_in(text: str, others: list[Placeholder]) -> Iterator[Placeholder]:
    """Find the Markdown, to which the underscores of {_name_} or the star of %*d do not belong."""
    inside = (at for other in others for part in other.parts for at in part)
    hidden = filled(text, [range(at, at + 1) for at in inside if text[at] in "_*"], "x")
    return (Placeholder("markdown", *markup) for markup in inline_markup(hidden))


def _paired(kind: str, tags: Iterator[re.Match[str]]) -> list[Placeholder]:
    """Pair each end tag with the last start tag of its name. Any other tag stands alone."""
    placeholders = list[Placeholder]()
    unclosed = dict[str, list[int]]()
    for tag in tags:
        name = (tag["name"] or "").lower()
        waiting = unclosed.setdefault(name, [])
        if tag["closes"] and waiting:
            k = waiting.pop()
            placeholders[k] = placeholders[k]._replace(closing=range(*tag.span()))
            continue
        if name and not (tag["closes"] or tag["empty"]):
            waiting.append(len(placeholders))
        placeholders.append(Placeholder(kind, (tag["closes"] or "") + name, range(*tag.span())))
    return placeholders


def _apart(placeholders: list[Placeholder]) -> Iterator[Placeholder]:
    """Leave out those that share a character with an earlier one."""
    taken = set[int]()
    for placeholder in placeholders:
        characters = [at for part in placeholder.parts for at in part]
        if taken.isdisjoint(characters):
            taken.update(characters)
            yield placeholder
