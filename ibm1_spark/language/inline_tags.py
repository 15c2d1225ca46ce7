"""XML and HTML tags inside a sentence, and the entities that come with them."""

import html
import re
from html.entities import html5

# A lone < or > is text, and so is anything else that a browser would not take for a tag.
TAG = re.compile(
    r"""<!--.*?--> | <\?[A-Za-z].*?\?>
      | < (?P<closes> / )? (?P<name> [^\W\d][\w:.-]* )
          (?: \s (?: [^<>"'] | "[^"]*" | '[^']*' )*? )? (?P<empty> / )? >""",
    re.VERBOSE | re.DOTALL,
)
ENTITY = re.compile(r"&(?:#[0-9]{1,8}|#[xX][0-9a-fA-F]{1,8}|[A-Za-z][A-Za-z0-9]*);")
_COMBINING = "\u0301"


def character_of(entity: str) -> str:
    """Return an entity's character. An entity that HTML does not know stays as it is."""
    is_known = entity[1] == "#" or entity[1:] in html5
    return html.unescape(entity) if is_known else entity


def has_tags(sentence: str) -> bool:
    """Tell whether a sentence has tags beyond doubt, which a token such as <unk> is not."""
    return "<" in sentence and any(
        tag["closes"] or tag["empty"] or "=" in tag[0] for tag in TAG.finditer(sentence)
    )


def without_tags(sentence: str) -> str:
    """Put a space for each tag, and a character for each entity."""
    return ENTITY.sub(lambda entity: character_of(entity[0]), TAG.sub(" ", sentence))


def masked(sentence: str) -> str:
    """Blank out the tags, and leave all else in its place so that `offsets_of` can find the tokens.

    An entity is filled up with combining marks, which count as a part of their character.
    """
    blank = TAG.sub(lambda tag: " " * len(tag[0]), sentence)
    return ENTITY.sub(lambda x: character_of(x[0]).ljust(len(x[0]), _COMBINING), blank)
