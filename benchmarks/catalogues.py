"""Project real gettext catalogues, as they are and with their translations' placeholders taken out.

    python benchmarks/catalogues.py /usr/share/locale/{de,ru,ja,ar}/LC_MESSAGES/*.mo

It needs gettext's msgunfmt and msgfmt. A compiled catalogue has no flags, so each entry gets
c-format if it has a directive and msgfmt then accepts it.
"""

import re
import subprocess
import sys
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from ibm1_spark import InputError, jobs

DIRECTIVE = re.compile(
    r"%%|(%(?:\d+\$)?[-+#0'I]*[\d*$]*(?:\.[\d*$]*)?(?:(?:hh?|ll?|[Lzjt])?[diouxXeEfgGcsp]|<PRI\w+>))"
)


def entries_of(catalogue: Path) -> list[str]:
    """Return a catalogue's entries, in UTF-8 and with each string on one line."""
    text = subprocess.run(["msgunfmt", catalogue], capture_output=True, check=True).stdout
    command = ["msgcat", "--no-wrap", "--to-code=UTF-8", "-"]
    text = subprocess.run(command, input=text, capture_output=True, check=True).stdout
    return text.decode().replace('"\n"', "").strip().split("\n\n")


def rejected_entries(entries: list[str]) -> set[int]:
    """Return the indexes of the entries in which `msgfmt -c` finds a fault."""
    text = "\n\n".join(entries) + "\n"
    command = ["msgfmt", "-c", "-o", "-", "-"]
    said = subprocess.run(command, input=text.encode(), capture_output=True).stderr.decode()
    owners = [k for k, entry in enumerate(entries) for _ in range(entry.count("\n") + 2)]
    return {owners[int(line) - 1] for line in re.findall(r"<stdin>:(\d+): (?!warning)", said)}


def with_flags(entries: list[str]) -> list[str]:
    flagged = [
        f"#, c-format\n{entry}" if any(DIRECTIVE.findall(entry)) and entry[0] != "#" else entry
        for entry in entries
    ]
    flagged[0] = entries[0]
    rejected = rejected_entries(flagged)
    return [entries[k] if k in rejected else entry for k, entry in enumerate(flagged)]


def without_placeholders(entry: str) -> str:
    if not entry.startswith("#, c-format"):
        return entry
    source, mark, translations = entry.partition("\nmsgstr")
    return source + mark + DIRECTIVE.sub(lambda x: "" if x[1] else x[0], translations)


def projected(entries: list[str], folder: Path) -> list[str]:
    given, result = folder / "given.po", folder / "result.po"
    given.write_text("\n\n".join(entries) + "\n", encoding="utf-8")
    jobs.project(given, out=result, overwrite=True, accept="few")
    return result.read_text(encoding="utf-8").strip().split("\n\n")


def measure(catalogue: Path, folder: Path) -> Counter[str]:
    plain = entries_of(catalogue)
    flagged = with_flags(plain)
    if rejected_entries(flagged):
        return Counter({"catalogues that msgfmt rejects as they are": 1})
    counts = Counter({"catalogues": 1, "entries": len(plain) - 1})
    for name, given in (("without flags", plain), ("with flags", flagged)):
        result = projected(given, folder)
        counts[f"changed, {name}"] = sum(map(str.__ne__, given, result))
        counts[f"rejected, {name}"] = len(rejected_entries(result))
    stripped = list(map(without_placeholders, flagged))
    mended = projected(stripped, folder)
    changed = [k for k, entry in enumerate(flagged) if entry != stripped[k]]
    counts["stripped"] = len(changed)
    counts["stripped, and mended exactly"] = sum(mended[k] == flagged[k] for k in changed)
    counts["stripped, and still rejected"] = len(rejected_entries(mended))
    return counts


def main() -> None:
    total = Counter[str]()
    with TemporaryDirectory() as folder:
        for catalogue in sys.argv[1:]:
            try:
                total.update(measure(Path(catalogue), Path(folder)))
            except InputError as refusal:
                print(f"{catalogue}: {refusal}")
    for name, count in total.items():
        print(f"{count:>9,} {name}")


if __name__ == "__main__":
    main()
