"""What names tell: a file's order and its language, and which files need a closer look.

No name alone makes a file count as a copy or as a note. Its content has to agree.
"""

import re
from pathlib import PurePosixPath
from typing import NamedTuple

from ibm1_spark.errors import InputError
from ibm1_spark.language.names import LANGUAGE_NAMES, Sides, choose_sides, is_common_code
from ibm1_spark.options.reading import Wanted

_SIDE_NAMES = LANGUAGE_NAMES | {"src", "tgt", "trg", "source", "target"}

PART = re.compile(r"part-(\d{5,9})-of-(\d{5,9})(\.[^/]*)?")
# Ours, Hadoop's, Spark's and Hugging Face's.
NUMBERED = re.compile(r"(.*/)?(part-([mr]-)?\d{5}|[^/]*-\d{5}-of-\d{5})[^/]*")
# What file managers, office programs, Hadoop and Spark keep for themselves.
_BOOKKEEPING = re.compile(
    r"__macosx|thumbs\.db|desktop\.ini|~\$.*|.*_\$folder\$"
    r"|_(success|temporary|logs|delta_log|(common_|spark_)?metadata|(started|committed)_\w+)"
)
_NOTE = re.compile(r"(readme|licen[cs]e|copying)([.-].*)?")
_PERHAPS_NOTE = re.compile(r"(sources|changelog|citation|notice)(\..*)?|_.*")
_NOTE_SUFFIXES = (
    ".md", ".html", ".pdf", ".toml", ".log", ".gold", ".xml", ".ids", ".scores", ".info"
)  # fmt: skip
_LANGUAGE_SUFFIX = re.compile(
    r"\.(?!txt|zip|tsv|csv|tab|dat|raw|tok|tmx|xlf|tar|tgz|pot?$)([a-z]{2,3}([-_]\w{2,4})?|[ef])"
)
_BACKUP_MARK = re.compile(
    r"~$|\.(bak|backup|orig|old|save|tmp|part|crdownload)\d*$|^#(?=.*#$)|#$", re.IGNORECASE
)
_COPY_MARK = re.compile(
    r"^copy of |[ _-]+(copy|copie|kopie|copia|backup|bak|old)( ?\(?\d+\)?)?(?=\.|$)"
    r"| ?\((\d+|[^()]*copy[^()]*)\)|\.copy(?=\.|$)",
    re.IGNORECASE,
)


def plain_name(name: str) -> PurePosixPath:
    """Return a file's name without its folder and its compression."""
    name = PurePosixPath(name.replace("\\", "/")).name
    return PurePosixPath(re.sub(r"\.(gz|bz2|xz|zstd?|lz4)$", "", name, flags=re.IGNORECASE))


def is_visible(path: str) -> bool:
    """Tell whether a file is neither hidden nor one that a program keeps for itself."""
    names = [name.lower() for name in PurePosixPath(path).parts if name != ".."]
    return not any(name.startswith(".") or _BOOKKEEPING.fullmatch(name) for name in names)


def is_note(name: str) -> bool:
    """Tell whether a file is named as a README or a licence."""
    return bool(_NOTE.fullmatch(plain_name(name).name.lower()))


def may_be_note(name: str) -> bool:
    """Tell whether a file is named as those that describe a corpus, or lie beside one."""
    plain = plain_name(name.lower())
    if plain.suffix in _NOTE_SUFFIXES:
        return True
    is_named = is_note(name) or bool(_PERHAPS_NOTE.fullmatch(plain.name))
    return is_named and not has_language_suffix(name)


def natural_order(name: str) -> list[tuple[int, str]]:
    """Return a key that sorts part2 before part10."""
    runs = re.findall(r"([0-9]{1,18})|([^0-9]+)", name)
    return [(int(digits), "") if digits else (-1, text) for digits, text in runs]


def in_reading_order(names: list[str]) -> list[str]:
    """Sort those of a folder's names that may hold text."""
    return sorted(filter(is_visible, names), key=natural_order)


def part_name(number: int, count: int, whole: str) -> str:
    """Name a part. It has the suffixes of the whole, which tell the format."""
    suffixes = PurePosixPath(whole).suffixes[-1 - (plain_name(whole).name != whole) :]
    return f"part-{number:05d}-of-{count:05d}{''.join(suffixes)}"


def with_all_parts(location: str, names: list[str]) -> list[str]:
    """Return a folder's names. If they are those of `part_name`, refuse it when one is missing."""
    parts = [PART.fullmatch(name) for name in names]
    if parts and all(parts):
        numbers = {(int(x[1]), int(x[2])) for x in parts if x}
        count = max(count for _, count in numbers)
        if len(numbers) != count or numbers != {(number, count) for number in range(count)}:
            cause = (
                f"has {len(names)} files, which are not the {count} parts that their names count"
            )
            raise InputError(f"{location}: {cause}; the run that wrote it may have been stopped")
    return names


def backed_up(name: str) -> str:
    """Return the name of the file that an editor would keep under this one, as x for x.bak."""
    return _without(_BACKUP_MARK, name)


def copied(name: str) -> str:
    """Return the name of the file that a file manager would copy to this one, as x for x (1)."""
    return _without(_COPY_MARK, name)


def _without(mark: re.Pattern[str], name: str) -> str:
    folder, slash, last = name.rpartition("/")
    return folder + slash + mark.sub("", last)


def has_language_suffix(name: str) -> bool:
    return bool(_LANGUAGE_SUFFIX.fullmatch(plain_name(name).suffix))


def language_suffix(name: str) -> str | None:
    return plain_name(name).suffix[1:] if has_language_suffix(name) else None


class PairedFiles(NamedTuple):
    """Files of one language each, as pairs."""

    pairs: list[tuple[Sides, Sides]]  # the names of an e file and an f file, and their languages
    passed_over: dict[str, str]  # for each other file, the reason


def pair_by_suffix(names: list[str], wanted: Wanted) -> PairedFiles | None:
    """Pair the files of a Moses layout, such as corpus.en and corpus.fr.

    Any other layout gives None.
    """
    stems: dict[str, dict[str, str]] = {}
    for name in names:
        if not has_language_suffix(name):
            return None
        suffix = plain_name(name).suffix
        stems.setdefault(name[: name.rindex(suffix)], {})[suffix[1:]] = name
    return paired(stems, wanted) if all(len(files) > 1 for files in stems.values()) else None


def group_by_language(names: list[str]) -> dict[str, dict[str, str]]:
    """Group files whose names differ in a language alone, as train_en.txt and train_fr.txt do."""
    stems: dict[str, dict[str, str]] = {}
    for name in names:
        words = re.finditer(r"[^\W\d_]+", name)
        languages = [
            m for m in words if m[0].lower() in _SIDE_NAMES or is_common_code(m[0].lower())
        ]
        if not languages:
            return {}
        stems.setdefault(name[: languages[-1].start()] + "*" + name[languages[-1].end() :], {})[
            languages[-1][0]
        ] = name
    return stems if all(len(files) > 1 for files in stems.values()) else {}


def paired(stems: dict[str, dict[str, str]], wanted: Wanted) -> PairedFiles:
    """Choose the e file and the f file of each stem."""
    found = PairedFiles([], {})
    lacking = []
    for stem, files in stems.items():
        e, f = wanted.columns or choose_sides(list(files), stem, wanted.saved)
        if e in files and f in files:
            found.pairs.append(((files[e], files[f]), (e, f)))
            others = [name for language, name in files.items() if language not in (e, f)]
            found.passed_over.update(dict.fromkeys(others, f"it is neither {e} nor {f}"))
        else:
            cause = f"has {', '.join(files)}, not {e} and {f}"
            lacking.append(f"{stem}: {cause}")
            found.passed_over.update(dict.fromkeys(files.values(), f"{stem} {cause}"))
    if not found.pairs:
        raise InputError(f"{lacking[0]}; check --columns")
    return found
