"""Match each document with its translation, by their names."""

import logging
import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from pathlib import PurePosixPath
from typing import NamedTuple

from ibm1_spark.commands.sentences.documents.kinds import FORMATS, SUFFIXES, may_be_document
from ibm1_spark.corpus.files.copies import Content, stray_copies
from ibm1_spark.corpus.files.names import plain_name
from ibm1_spark.corpus.files.sources import Member, find_members
from ibm1_spark.errors import InputError
from ibm1_spark.language.names import LANGUAGE_NAMES, is_common_code, language_of
from ibm1_spark.storage.scratch import Scratch

log = logging.getLogger(__name__)

# A word of a name, with a region or a script after it, as in pt-BR and zh_Hans.
_WORD = re.compile(r"(?<![^\W\d_])([^\W\d_]+)(?:[-_](?:[A-Z]{2}|cn|tw|br|us|gb|[A-Z][a-z]{3})\b)?")
_SUFFIX = re.compile(rf"\.(?:{'|'.join(SUFFIXES)})\Z", re.IGNORECASE)


class NamedPair(NamedTuple):
    name: str  # the e file's path within its folder, or else the f file's
    e: Member | None
    f: Member | None


def paired_documents(
    locations: tuple[str, str],
    languages: Sequence[str],
    scratch: Scratch,
    is_presplit: bool = False,
) -> list[NamedPair]:
    """List the documents in the order of e. A file without a partner has None beside it."""
    e, f = (_documents_at(location, scratch, is_presplit) for location in locations)
    if len(e) == len(f) == 1:
        return [NamedPair(*next(iter(e.items())), *f.values())]
    partners = _partners(e, f, languages)
    if not partners:
        examples = " and ".join(next(iter(side)) for side in (e, f))
        cause = f"no two files have the same name, apart from a language; the first are {examples}"
        raise InputError(f"{' and '.join(locations)}: {cause}")
    taken = set(partners.values())
    pairs = [NamedPair(path, member, f.get(partners.get(path, ""))) for path, member in e.items()]
    pairs += [NamedPair(path, None, member) for path, member in f.items() if path not in taken]
    for _, e_member, f_member in pairs:
        present = [member for member in (e_member, f_member) if member]
        if len(present) == 1:
            log.warning("%s: has no partner, so its sentences are in no pair", present[0].name)
    return pairs


def _partners(
    e: dict[str, Member], f: dict[str, Member], languages: Sequence[str]
) -> dict[str, str]:
    """Match paths that are the same, then those without their suffixes, then without languages."""
    partners = dict[str, str]()
    codes = {language_of(language) for language in languages}

    def without_language(path: str) -> str:
        return _without_language(_bare(path), codes)

    for key in (str, _bare, without_language):
        taken = set(partners.values())
        ours = _unique([path for path in _inner(e) if path[0] not in partners], key)
        theirs = _unique([path for path in _inner(f) if path[0] not in taken], key)
        partners |= {path: theirs[name] for name, path in ours.items() if name in theirs}
    return partners


def language_in_names(names: Sequence[str]) -> str | None:
    """Return the language that most of one side's paths name last, if they do."""
    words = ([x[0] for x in _WORD.finditer(name) if _is_language(x[1], set())] for name in names)
    [(word, count)] = Counter("".join(languages[-1:]) for languages in words).most_common(1)
    return word if word and 2 * count > len(names) else None


def _documents_at(location: str, scratch: Scratch, is_presplit: bool) -> dict[str, Member]:
    members = find_members(location, scratch, as_documents=True)
    if len(members) > 1:
        named = {member.name: member for member in members}
        strays = stray_copies(named, lambda name: _content(named[name]))
        for name, original in strays.items():
            log.info("%s: passed over, as it is a copy of %s", name, original)
        if others := [name for name in named if not may_be_document(name, is_presplit)]:
            shown = ", ".join(others[:3]) + ", ..." * (len(others) > 3)
            log.warning("passed over %d files that are not %s: %s", len(others), FORMATS, shown)
        left_out = {*others, *strays}
        members = [member for member in members if member.name not in left_out]
    if not members:
        raise InputError(f"{location}: holds no documents")
    folder = location.rstrip("/") + "/"
    return {
        x.name.removeprefix(folder) if x.name.startswith(folder) else PurePosixPath(x.name).name: x
        for x in members
    }


def _content(member: Member) -> Content:
    with member.open() as (stream, _):
        data = stream.read()
    return Content(zlib.crc32(data), data.decode(errors="replace").splitlines())


def _inner(paths: dict[str, Member]) -> list[tuple[str, str]]:
    """Give each path also without the one folder that an archive may have round all its files."""
    tops = {path.partition("/")[0] if "/" in path else "" for path in paths}
    has_top = len(tops) == 1 and all(member.inside for member in paths.values()) and "" not in tops
    return [(path, path.partition("/")[2] if has_top else path) for path in paths]


def _unique(paths: list[tuple[str, str]], key: Callable[[str], str]) -> dict[str, str]:
    groups = defaultdict(list)
    for path, inner in paths:
        groups[key(inner)].append(path)
    return {name: group[0] for name, group in groups.items() if len(group) == 1}


def _bare(path: str) -> str:
    """Take away what says how a file is stored."""
    return _SUFFIX.sub("", str(PurePosixPath(path).with_name(plain_name(path).name)))


def _is_language(word: str, codes: set[str | None]) -> bool:
    word = word.lower()
    return word in LANGUAGE_NAMES or is_common_code(word) or word in codes


def _without_language(path: str, codes: set[str | None]) -> str:
    rest = _WORD.sub(lambda word: "" if _is_language(word[1], codes) else word[0], path)
    return " ".join(re.split(r"[\W_]+", rest.casefold())).strip()
