"""The grammars of format strings, under the names that gettext's flags have for them.

They follow the chapter "The Translator's View" of gettext's manual. Each pattern matches a
directive or a `literal`, such as %%. A directive says which argument it takes by a `number` or a
`name`, or else takes the next one.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ibm1_spark.language.placeholders import Placeholder

_NUMBER = r"(?: (?P<number> [1-9]\d* ) \$ )?"
_STAR = r"(?: \* (?: \d+ \$ )? )"
_WIDTHS = rf"(?: \d+ | {_STAR} )? (?: \. (?: \d+ | {_STAR} )? )?"
_C_SIZE = r"(?: hh? | ll? | [LqjzZt] )?"
_C_TYPE = rf"{_C_SIZE} [diouxXeEfFgGaAcCsSpn@] | <PRI\w+>"
_NESTED = r"(?: [^{}] | \{ [^{}]* \} )*"
# Directives that take the same type of argument.
_TYPES = str.maketrans("ioxXeEFgGaA", "duuufffffff")


class Grammar(NamedTuple):
    kind: str  # of its placeholders: printf or braces
    pattern: re.Pattern[str]
    special: str = ""  # characters that may stand nowhere but in a match

    def placeholders(self, text: str) -> Iterator[Placeholder]:
        """Yield the directives. Two that may stand for each other have the same name."""
        for match in self.pattern.finditer(text):
            if not match.groupdict().get("literal"):
                yield Placeholder(self.kind, self._name_of(match), range(*match.span()))

    def _name_of(self, match: re.Match[str]) -> str:
        parts = {key: value or "" for key, value in match.groupdict().items()}
        name, number = parts.get("name"), parts.get("number")
        if self.kind == "braces":
            return "{" + (name or number or "") + "}" if parts else "".join(match[0].split())
        if name:
            return f"%({name})"
        types = "*" * match[0].count("*") + parts.get("type", "").translate(_TYPES)
        return f"%{number}${types}" if number else f"%{types}"

    def rest_of(self, text: str) -> str:
        return self.pattern.sub(" ", text)

    def allows(self, text: str) -> bool:
        return set(self.special).isdisjoint(self.rest_of(text))


def _percent(directive: str, literal: str = "%", special: str = "%") -> Grammar:
    pattern = rf"% (?: (?P<literal> {literal} ) | {directive} )"
    return Grammar("printf", re.compile(pattern, re.VERBOSE), special)


def _printf(flags: str, types: str, literal: str = "%") -> Grammar:
    return _percent(rf"{_NUMBER} [{flags}]* {_WIDTHS} (?P<type> {types} )", literal)


def _braces(pattern: str, special: str = "{}") -> Grammar:
    return Grammar("braces", re.compile(pattern, re.VERBOSE), special)


# %m takes no argument, but is filled in all the same.
_C = _percent(rf"{_NUMBER} [-+ #0'I]* {_WIDTHS} (?: (?P<name> m ) | (?P<type> {_C_TYPE} ) )")
_LIKE_C = _printf("-+ #0'", rf"{_C_SIZE} [A-Za-z]")
_DOUBLED_BRACES = r"(?P<literal> \{\{ | \}\} )"
_LIKE_PYTHONS_BRACES = _braces(
    rf"{_DOUBLED_BRACES} | \{{ (?P<name> [\w.\[\]-]* ) (?: [!:] {_NESTED} )? \}}"
)
_KDE = _percent(r"(?P<number> [1-9]\d* )", special="")
_LISP = Grammar(
    "printf",
    re.compile(r"~ (?: (?P<literal> [~%&\n] ) | [\d,:@]* (?P<type> [A-Za-z] ) )", re.VERBOSE),
    "~",
)

GRAMMARS = {
    "c": _C,
    "objc": _C,
    "python": _percent(
        rf"(?: \( (?P<name> [^()]* ) \) )? [-+ #0]* {_WIDTHS} [hlL]? (?P<type> [diouxXeEfFgGcrsa] )"
    ),
    "java-printf": _printf("-+ #0,(<", "[tT][A-Za-z] | [bBhHsScCdoxXeEfgGaA]", "[%n]"),
    "gcc-internal": _percent(
        rf"(?P<name> m ) | {_NUMBER} [q+\#]* (?: \. (?: \d+ | {_STAR} ) )?"
        r"(?P<type> (?: ll? | w )? [A-Za-z] )",
        "[%<>']",
    ),
    "ruby": _percent(
        rf"[-+ #0]* {_WIDTHS} (?: \{{ | < ) (?P<name> \w+ ) (?: \}} | > [-+ #0\d.]* [A-Za-z] )"
        rf"| {_NUMBER} [-+ #0]* {_WIDTHS} (?P<type> [A-Za-z] )"
    ),
    "go": _percent(rf"[-+ #0]* {_WIDTHS} (?: \[ (?P<number> \d+ ) \] )? (?P<type> [A-Za-z] )"),
    "boost": _percent(
        rf"(?P<name> \d+ ) % | \| [^|]* \| | {_NUMBER} [-+ #0'_=]* {_WIDTHS} (?P<type> {_C_TYPE} )"
    ),
    "object-pascal": _percent(rf"(?: (?P<name> \d+ ) : )? -? {_WIDTHS} (?P<type> [A-Za-z] )"),
    "qt": _percent(r"L? (?P<number> \d\d? )", literal="(?!)", special=""),
    "qt-plural": _percent(r"L? (?P<name> n )", literal="(?!)", special=""),
    "kde": _KDE,
    "kde-kuit": _KDE,
    "smalltalk": _percent(r"(?P<number> [1-9] )"),
    "ycp": _percent(r"(?P<number> [1-9] )"),
    "lisp": _LISP,
    "scheme": _LISP,
    "python-brace": _LIKE_PYTHONS_BRACES,
    "rust": _LIKE_PYTHONS_BRACES,
    "c++": _LIKE_PYTHONS_BRACES,
    "csharp": _braces(rf"{_DOUBLED_BRACES} | \{{ (?P<number> \d+ ) (?: [,:] [^{{}}]* )? \}}"),
    "java": _braces(rf"(?P<literal> ' [^']* '? ) | \{{ (?P<number> \d+ ) (?: , {_NESTED} )? \}}"),
    "perl-brace": _braces(r"\{ (?P<name> [A-Za-z_]\w* ) \}", special=""),
    "sh": _braces(
        r"\$ (?P<open> \{ )? (?P<name> [A-Za-z_][A-Za-z0-9_]* ) (?(open) \} )", special=""
    ),
    **dict.fromkeys(
        ["awk", "d", "elisp", "gfc-internal", "javascript", "librep", "lua", "modula2", "perl"],
        _LIKE_C,
    ),
    "php": _printf("-+ 0'", "l? [A-Za-z]"),
    "tcl": _LIKE_C,
}

# A text that has no flag may be prose. So its source has to show a placeholder plainly: a space is
# no flag, as in "50% of", and none follows a digit, as in "5%d'eau". A translation of such a source
# is then read more freely, so that what it has kept is never doubled.
_NAMED = rf"(?: \( (?P<name> \w+ ) \) | {_NUMBER} )"
_ANY_TYPE = r"(?: hh? | ll? | [Lzjt] )? [sdiufgexXocpr@]"
_MAY_TOUCH_A_WORD = r"(?<= [%$)] [sd] ) | (?<= \.\d [fgs] ) | (?<= %l [du] )"
PLAIN_PRINTF = _percent(
    rf"(?<! \d% ) {_NAMED} [-+0\#',]* {_WIDTHS} (?P<type> {_ANY_TYPE} )"
    rf"(?: (?! [A-Za-z0-9] ) | {_MAY_TOUCH_A_WORD} )",
    special="",
)
ANY_PRINTF = _percent(rf"{_NAMED} [-+0\#',I]* {_WIDTHS} (?P<type> {_C_TYPE} | [rm] )", special="")
PLAIN_QT = _percent(r"(?<! \w% ) (?P<number> [1-9] ) (?! [\w$%] | \.\d )", special="")
_MUSTACHE = r"\{\{\{? [-\s]* [\w$] [^{}\n]{0,80} \}\}\}?"
# A comma starts a width or a type, as in {0,8} and {n, number}. {left,right} is a choice of words.
_SPECIFICATION = r"(?: [!:] | , (?= \s* (?: -? \d | number | date | time | choice ) ) )"
PLAIN_BRACES = _braces(
    rf"{_MUSTACHE} | \{{ \s* \$ [\w-]+ \s* \}}"
    r"| [$%\#]? \{ (?: \w [\w.\[\]-]* )?"
    rf"(?: {_SPECIFICATION} (?: [^{{}}\n] | \{{\w*\}} ){{0,40}} )? \}}",
    special="",
)
ANY_BRACES = _braces(
    rf"{PLAIN_BRACES.pattern.pattern} | [$%\#]? \{{ \s* \w [\w.\[\]-]* \s* \}}", special=""
)
