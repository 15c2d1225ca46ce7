"""What a location means. This is the only code that takes one apart or builds one.

A location is a plain path, or a URI in which %20 is a space. Every other character of a URI stands
for itself: there is no query, fragment, glob or list.
"""

import os
import posixpath
import re
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, unquote

from ibm1_spark.errors import InputError

_URI = re.compile(r"([A-Za-z][A-Za-z0-9+.-]+):(?=/)(?://([^/]*))?(.*)", re.DOTALL)
_CREDENTIALS = re.compile(
    r"^\w+://[^/:@\[]+:(?!\d+(/|$))[^@]*@|[?&](sig|secret_key|x-amz-signature)=", re.IGNORECASE
)


class Uri(NamedTuple):
    """The arguments of Hadoop's Path(scheme, authority, path), which parses nothing further."""

    scheme: str
    authority: str | None
    path: str  # decoded


def is_uri(location: str) -> bool:
    return bool(_URI.match(location))


def parse_uri(location: str) -> Uri:
    match = _URI.match(location)
    assert match, location
    if _CREDENTIALS.search(location) and match[1].lower() != "file":
        raise InputError(
            f"a {match[1]}: URI holds credentials, which would end up in messages and metrics; "
            "give them in the environment or in Spark's settings"
        )
    path = unquote(match[3], errors="surrogateescape") or "/"
    return Uri(match[1].lower(), match[2] or None, _without_nul(location, path))


def _without_nul(location: str, path: str) -> str:
    if "\0" in path:
        raise InputError(f"{location!r} is not a file name")
    return path


def local_path(location: str) -> Path | None:
    """Return a location's path, or None if it is not on this machine."""
    if not is_uri(location):
        return Path(os.path.expanduser(_without_nul(location, location)))
    scheme, host, path = parse_uri(location)
    if scheme != "file":
        return None
    if host and host.lower() != "localhost":
        raise InputError(f"{location}: names the host {host!r}; a folder is file:///FULL/PATH")
    return Path(path)


def same_form(location: str) -> Path | Uri:
    """Return a value that is equal for two ways to write one location."""
    if path := local_path(location):
        return path.resolve()
    uri = parse_uri(location)
    return uri._replace(path=posixpath.normpath(uri.path))


def child(location: str, name: str) -> str:
    """Return the location of a name inside a folder."""
    name = quote(name, errors="surrogateescape") if is_uri(location) else name
    return location + "/" * (not location.endswith("/")) + name


def split_location(location: str) -> tuple[str, str]:
    """Return the folder that holds a location, and its name there."""
    if path := local_path(location):
        path = path.resolve()
        return (path.parent.as_uri() if is_uri(location) else str(path.parent)), path.name
    scheme, authority, whole = parse_uri(location)
    parent, _, name = whole.rstrip("/").rpartition("/")
    return f"{scheme}://{authority or ''}{quote(parent, errors='surrogateescape')}/", name
