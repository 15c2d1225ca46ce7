"""Fill the template of a job's page. A page is one file that loads nothing."""

import hashlib
import json
import posixpath
import re
from collections.abc import Iterator
from functools import cache, partial
from importlib.resources import files
from typing import Any
from urllib.parse import quote

import jinja2
from markupsafe import Markup

_SHARED = ("base.html", "editor.html")  # the templates that jobs extend
_IMPORT = re.compile(r'^import \{[^}]*\} from "([^"]+)";\n', re.MULTILINE)
# From the start of an absolute path or a URI to its last slash.
_FOLDERS = re.compile(r"(?<![^\s(])(?:\w+://[^/\s]*)?/(?:[^:\n]*/)?")


def rendered(package: str, template: str, /, **values: Any) -> str:
    """Fill a template that lies in a job's folder. Every value is escaped."""
    return _environment(package).get_template(template).render(**values)


def for_editor(location: str, data: dict[str, Any]) -> dict[str, Any]:
    """Add what the editor needs to the data of the page that is to be written at a location.

    The browser stores the work under the `id`. That follows the content, so work never meets rows
    that it was not done on. The `stem` starts the names of the files that the page saves.
    """
    stem = re.sub(r"(?i)\.html?(\.\w+)?$", "", file_name(location))
    return data | {"id": id_of(location, data), "stem": f"{stem}.reviewed"}


def id_of(location: str, content: Any) -> str:
    return hashlib.sha256(json.dumps([location, content]).encode()).hexdigest()[:16]


def file_name(location: str) -> str:
    """Take the folders off a location, since a page may be sent to anyone."""
    return posixpath.basename(location.rstrip("/")) or location


@cache
def _environment(package: str) -> jinja2.Environment:
    def source(name: str) -> str:
        folder = files(__package__ if name in _SHARED else package)
        return folder.joinpath(name).read_text(encoding="utf-8")

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(source), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["number"] = lambda value: f"{value:,}"
    environment.filters["percent"] = lambda value: f"{100 * value:.1f}%"
    environment.filters["segment"] = lambda name: quote(name, safe="")
    environment.filters["file_name"] = file_name
    environment.filters["without_folders"] = partial(_FOLDERS.sub, "")
    environment.globals["script"] = partial(_script, package)
    environment.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "separators": (",", ":")}
    return environment


def _script(package: str, name: str) -> Markup:
    """Join a module of a job's `scripts` folder and all that it imports into one."""
    path = posixpath.join(*package.split(".")[1:], "scripts", name)
    return Markup("\n".join(_modules(path, set())))


def _modules(path: str, seen: set[str]) -> Iterator[str]:
    """Yield the modules that one imports and then itself, each without its imports."""
    if path in seen:
        return
    seen.add(path)
    source = files("ibm1_spark").joinpath(path).read_text(encoding="utf-8")
    for relative in _IMPORT.findall(source):
        imported = posixpath.join(posixpath.dirname(path), relative)
        yield from _modules(posixpath.normpath(imported), seen)
    yield _IMPORT.sub("", source)
