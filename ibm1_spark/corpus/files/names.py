"""What names tell: a file's order, its language, and whether it is a stray copy."""

import logging
import re
from collections.abc import Callable, Sequence
from pathlib import PurePosixPath

from ibm1_spark.corpus.files.languages import (
    LANGUAGE_NAMES,
    Sides,
    Wanted,
    choose_sides,
    is_common_code,
)
from ibm1_spark.errors import InputError

log = logging.getLogger(__name__)

_SIDE_NAMES = LANGUAGE_NAMES | {"src", "tgt", "trg", "source", "target"}

PART = re.compile(r"part-(\d{5,9})-of-(\d{5,9})(\.[^/]*)?")
# Ours, Hadoop's, Spark's and Hugging Face's.
NUMBERED = re.compile(r"(.*/)?(part-([mr]-)?\d{5}|[^/]*-\d{5}-of-\d{5})[^/]*")
_NOT_A_CORPUS = re.compile(r"(readme|licen[cs]e|sources|copying)(\..*)?|thumbs\.db|desktop\.ini")
_LITTER = ("__macosx", "_success", "thumbs.db", "desktop.ini")
_OPUS_EXTRAS = (".xml", ".ids", ".scores", ".info")
_LANGUAGE_SUFFIX = re.compile(
    r"\.(?!txt|zip|tsv|csv|tab|dat|raw|tok|tmx|xlf|tar|tgz|pot?$)([a-z]{2,3}([-_]\w{2,4})?|[ef])"
)
_BACKUP = re.compile(
    r".*(~|\.(bak|backup|orig|old|save|sw[op]|tmp|rej|part|crdownload)\d*)|#.*#|~\$.*"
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


def holds_data(path: str) -> bool:
    names = [name for name in PurePosixPath(path).parts if name != ".."]
    return not any(n.startswith((".", "_")) or _NOT_A_CORPUS.fullmatch(n.lower()) for n in names)


def is_visible(path: str) -> bool:
    """Tell whether a file is neither hidden nor left behind by a file manager."""
    names = [name.lower() for name in PurePosixPath(path).parts if name != ".."]
    return not any(name.startswith(".") or name in _LITTER for name in names)


def natural_order(name: str) -> list[tuple[int, str]]:
    """Return a key that sorts part2 before part10."""
    runs = re.findall(r"([0-9]{1,18})|([^0-9]+)", name)
    return [(int(digits), "") if digits else (-1, text) for digits, text in runs]


def in_reading_order(names: list[str], is_wanted: Callable[[str], bool] = holds_data) -> list[str]:
    """Sort those of a folder's names that may hold text."""
    return sorted(filter(is_wanted, names), key=natural_order)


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


def stray_copies(names: Sequence[str]) -> set[str]:
    """Find editors' backups, and what a file manager calls a copy of another of these files."""

    def is_stray(name: str) -> bool:
        folder, slash, last = name.rpartition("/")
        original = folder + slash + _COPY_MARK.sub("", last)
        return bool(_BACKUP.fullmatch(last.lower())) or (original != name and original in present)

    present = set(names)
    strays = set(filter(is_stray, names))
    if strays == present:
        return set()
    warn_of_copies(sorted(strays))
    return strays


def warn_of_copies(names: list[str]) -> None:
    if names:
        shown = ", ".join(names[:5]) + ", ..." * (len(names) > 5)
        log.warning("passed over as a copy: %s (--as-is copies reads it)", shown)


def has_language_suffix(name: str) -> bool:
    return bool(_LANGUAGE_SUFFIX.fullmatch(plain_name(name).suffix))


def language_suffix(name: str) -> str | None:
    return plain_name(name).suffix[1:] if has_language_suffix(name) else None


def pair_by_suffix(names: list[str], wanted: Wanted) -> list[tuple[Sides, Sides]]:
    """Pair the files of a Moses layout, such as corpus.en and corpus.fr.

    Any other layout gives no pairs.
    """
    stems: dict[str, dict[str, str]] = {}
    for name in names:
        if (suffix := plain_name(name).suffix) in _OPUS_EXTRAS:
            continue
        if not has_language_suffix(name):
            return []
        stems.setdefault(name[: name.rindex(suffix)], {})[suffix[1:]] = name
    return paired(stems, wanted) if all(len(files) > 1 for files in stems.values()) else []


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


def paired(stems: dict[str, dict[str, str]], wanted: Wanted) -> list[tuple[Sides, Sides]]:
    """Return the (e, f) files of each stem, with their languages."""
    pairs, lacking = [], []
    for stem, files in stems.items():
        e, f = wanted.columns or choose_sides(list(files), stem, wanted.saved)
        if e in files and f in files:
            pairs.append(((files[e], files[f]), (e, f)))
        else:
            lacking.append(f"{stem}: has {', '.join(files)}, not {e} and {f}")
    if lacking and not pairs:
        raise InputError(f"{lacking[0]}; check --columns")
    for message in lacking:
        log.warning("%s, so it is passed over", message)
    return pairs
