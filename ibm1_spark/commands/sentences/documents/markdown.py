"""Markdown as a site shows it. It is rendered to HTML, without the syntax of site generators."""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

from ibm1_spark.commands.sentences.documents.html import html_passages
from ibm1_spark.commands.sentences.documents.packages import refuse_too_many
from ibm1_spark.commands.sentences.documents.passages import Passage
from ibm1_spark.errors import InputError

_DEEPEST = 200  # the parser drops what lies deeper; a level of a list takes two
_TOML_FRONT_MATTER = re.compile(r"\A\+\+\+[ \t]*\n.*?\n\+\+\+[ \t]*\n", re.DOTALL)
_RULE_BEFORE_PROSE = re.compile(r"\A---+[ \t]*\n(?!\s*(?:#.*\n\s*)*[\w\"'-]+ ?:|---)")
_SHORTCODE = re.compile(r"\{\{[<%][^{}]*[>%]\}\}|\{%[^{}]*%\}")  # of Hugo and of Jekyll
_SHOWN_BY_SHORTCODE = re.compile(r'\s(?:text|term_id)="([^"]*)"')
_ATTRIBUTES = re.compile(r" ?\{:? ?[#.][^\s{}]+(?: [^{}]*)?\}")
_ALERT = re.compile(r"\A\[!(?:NOTE|TIP|IMPORTANT|WARNING|CAUTION)\]\s*", re.IGNORECASE)
# In HTML, everything after one of these belongs to it until it is closed.
_SWALLOWING = {f"<{name}": f"</{name}" for name in ("script", "style", "textarea", "title")}
_SWALLOWING |= {f"<{name}": f"</{name}" for name in ("iframe", "noscript", "template", "video")}
_SWALLOWING |= {f"<{name}": f"</{name}" for name in ("audio", "canvas", "dialog", "svg", "xmp")}
_SWALLOWING |= {"<!--": "-->", "<plaintext": "\0"}


def markdown_passages(name: str, text: str) -> list[Passage]:
    refuse_too_many(name, text.count("\n") // 2)
    source = _TOML_FRONT_MATTER.sub("", text)
    source = "\n" * bool(_RULE_BEFORE_PROSE.match(source)) + source  # so it is no front matter
    environment: dict[str, Any] = {}
    tokens = _parser().parse(_without_shortcodes(source), environment)
    if deep := next((token for token in tokens if token.level >= _DEEPEST - 1), None):
        line = deep.map[0] + 1 if deep.map else 1
        raise InputError(f"{name}, line {line}: lists or quotes are nested too deeply")
    unclosed = [re.escape(x) for x, end in _SWALLOWING.items() if end not in source.lower()]
    swallowing = re.compile(rf"(?=(?:{'|'.join(unclosed)})(?![\w]))<", re.IGNORECASE)
    for token in _with_children(tokens):
        if token.type == "text":
            token.content = _ATTRIBUTES.sub("", _ALERT.sub("", token.content))
        elif token.type in ("html_inline", "html_block"):
            token.content = swallowing.sub("&lt;", token.content)
    return html_passages(name, _parser().renderer.render(tokens, _parser().options, environment))


def _without_shortcodes(source: str) -> str:
    """Leave of a shortcode the text that it shows. One that has its own line parts paragraphs."""

    def shown(shortcode: re.Match[str]) -> str:
        before, after = (source[at : at + 1] for at in (shortcode.start() - 1, shortcode.end()))
        if "/*" in shortcode[0][:5] or before == after == "`":  # which is written about
            return shortcode[0]
        attributes = {x[0].strip()[:4]: x[1] for x in _SHOWN_BY_SHORTCODE.finditer(shortcode[0])}
        return attributes.get("text", attributes.get("term", ""))

    return _SHORTCODE.sub(shown, source)


def _with_children(tokens: Iterable[Any]) -> Iterator[Any]:
    for token in tokens:
        yield token
        yield from token.children or ()


@cache
def _parser() -> Any:
    from markdown_it import MarkdownIt
    from mdit_py_plugins.admon import admon_plugin
    from mdit_py_plugins.container import container_plugin
    from mdit_py_plugins.deflist import deflist_plugin
    from mdit_py_plugins.footnote import footnote_plugin
    from mdit_py_plugins.front_matter import front_matter_plugin
    from mdit_py_plugins.tasklists import tasklists_plugin

    parser = MarkdownIt("commonmark", {"maxNesting": _DEEPEST}).enable(["table", "strikethrough"])
    for plugin in (front_matter_plugin, admon_plugin, deflist_plugin, tasklists_plugin):
        parser.use(plugin)
    parser.use(container_plugin, "any", validate=lambda *_: True)
    # A note stays where it is written, so that one is read too to which nothing refers.
    parser.use(footnote_plugin, inline=False, move_to_end=False)
    rules = {
        "footnote_reference_open": "<div>",
        "footnote_reference_close": "</div>",
        "footnote_ref": '<sup><a href="#note">*</a></sup>',
    }
    for name, html in rules.items():
        parser.add_render_rule(name, lambda *_, html=html: html)
    return parser
