"""Unpack gzip with zlib-ng, which is twice as fast, or without it on nodes that lack it."""

import gzip
import zlib
from typing import Any

try:
    from zlib_ng import gzip_ng, zlib_ng
except ImportError:
    open_gzip: Any = gzip.open
    GZIP_ERRORS: tuple[type[Exception], ...] = (gzip.BadGzipFile, zlib.error)
else:
    open_gzip = gzip_ng.open
    GZIP_ERRORS = (gzip.BadGzipFile, zlib.error, zlib_ng.error)  # type: ignore[assignment]
