"""Fill the template of a job's page. A page is one file that loads nothing."""

from functools import cache
from importlib.resources import files
from typing import Any
from urllib.parse import quote

import jinja2

_BASE = "base.html"  # which every page extends


def rendered(package: str, template: str, /, **values: Any) -> str:
    """Fill a template that lies in a job's folder. Every value is escaped."""
    return _environment(package).get_template(template).render(**values)


@cache
def _environment(package: str) -> jinja2.Environment:
    def source(name: str) -> str:
        folder = files(__package__ if name == _BASE else package)
        return folder.joinpath(name).read_text(encoding="utf-8")

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(source), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["number"] = lambda value: f"{value:,}"
    environment.filters["percent"] = lambda value: f"{100 * value:.1f}%"
    environment.filters["segment"] = lambda name: quote(name, safe="")
    environment.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "separators": (",", ":")}
    return environment
