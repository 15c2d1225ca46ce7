"""What stands around the sentences of any format: keys, shared tasks' tags, and <range>."""

import re
from dataclasses import dataclass

from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.options.reading import Reading

_KEY = re.compile(r"(?=\D*\d)[\w.:/#@=|+-]+( [\w.:-]+){0,2}")
_NO_TEXT = re.compile(
    r"[-+]?[\d.,]*\d([eE][-+]?\d+)?%?|(https?://|www\.)\S+|[0-9a-f-]{16,}|nan|true|false", re.I
)
_WRAPPED = re.compile(r"\s*<([A-Za-z][\w.-]*)((?:\s[^<>]*)?)>(.*)</\1>\s*", re.DOTALL)
_ONLY_TAGS = re.compile(r"\s*(?:<[/?!]?[A-Za-z][^<>]*>\s*)+")
_NUMBERED = re.compile(r"\b(?:snum|id)\s*=\s*[\"']?[^\s\d\"']*0*(\d+)")
_ENTITIES = {"&lt;": "<", "&gt;": ">", "&quot;": '"', "&apos;": "'", "&amp;": "&"}
_RANGE = "<range>"  # the eBible corpus's mark for a verse that is merged into the one before


def are_keys(cells: list[str]) -> bool:
    """Tell whether cells are labels such as 17, doc3-s12 or GEN 1:1, and no sentences."""
    spaced = all(":" in cell or "." in cell for cell in cells if " " in cell)
    return spaced and all(len(cell) < 200 and _KEY.fullmatch(cell) for cell in cells)


def are_labels(cells: list[str]) -> bool:
    """Tell whether cells are numbers, keys or addresses, and so not running text."""
    return bool(cells) and (are_keys(cells) or all(map(_NO_TEXT.fullmatch, cells)))


@dataclass(frozen=True)
class Trimming:
    keys: tuple[int, int] = (0, 0)  # columns before each side's sentence
    tags: tuple[str | None, str | None] = (None, None)  # around each side's sentences
    ranges: bool = False
    compares_keys: bool = True

    @classmethod
    def of(cls, first: Sentences, reading: Reading) -> "Trimming":
        """Tell from a file's first pairs what stands round its sentences."""
        keys = key_columns(first.e, first.f) if reading.repairs("keys") else (0, 0)
        sides = (
            [x.split("\t", n)[-1] for x in side]
            for side, n in zip((first.e, first.f), keys, strict=True)
        )
        e, f = (_tag_around(side) if reading.repairs("markup") else None for side in sides)
        return cls(keys, (e, f), reading.repairs("ranges"))

    def apply(self, out: Sentences) -> Sentences:
        if any(self.keys) or any(self.tags):
            for k in range(len(out.e)):
                self._trim(out, k)
        for side in (out.e, out.f) if self.ranges else ():
            for k in [k for k, x in enumerate(side) if _RANGE in x and x.strip() == _RANGE]:
                side[k] = ""
                out.note("ranges", out.lines[k])
        return out

    def _trim(self, out: Sentences, k: int) -> None:
        keys: list[str] = []
        numbers: list[str] = []  # in the tags
        fault = ""
        for side, columns, tag in zip((out.e, out.f), self.keys, self.tags, strict=True):
            if columns and side[k].strip():
                labels, side[k] = _split_keys(side[k], columns)
                keys.append("\t".join(label.strip() for label in labels))
                if not side[k] and len(labels[-1].split()) > 3:
                    fault = "no key and TAB before the sentence, as other lines have"
            if tag:
                side[k], in_tag = _unwrapped(side[k], tag)
                numbers += in_tag
        if self.compares_keys:
            if self.keys[0] == self.keys[1]:
                fault = _with_difference(fault, keys, "keys")
            fault = _with_difference(fault, numbers, "markup")
        if keys:
            out.pair_keys[k] = keys[0]
        if fault:
            out.malformed[k], out.e[k], out.f[k] = fault, "", ""
        for kind, used in (("keys", self.keys), ("markup", self.tags)):
            if any(used):
                out.note(kind, out.lines[k])


def _split_keys(sentence: str, columns: int) -> tuple[list[str], str]:
    """Return the cells before a sentence, and the sentence. A line may end before that."""
    cells = sentence.lstrip(" ").split("\t", columns)
    if len(cells) <= columns:
        return cells, ""
    return cells[:-1], cells[-1]


def _unwrapped(sentence: str, tag: str) -> tuple[str, list[str]]:
    """Return a sentence without the tag round it, and that tag's number if it has one."""
    wrapped = _WRAPPED.fullmatch(sentence)
    if wrapped and wrapped[1] == tag:
        text = _unescaped(wrapped[3]) if tag == "seg" else wrapped[3]
        return text, _NUMBERED.findall(wrapped[2])[:1]
    if _ONLY_TAGS.fullmatch(sentence):  # such as <doc> or </p>
        return "", []
    return sentence, []


def _with_difference(fault: str, keys: list[str], kind: str) -> str:
    """Add to a pair's fault, if both sides have a key and the two differ."""
    if len(keys) != 2 or keys[0] == keys[1]:
        return fault
    cause = fault or f"the sides' keys differ: {keys[0]!r:.40} and {keys[1]!r:.40}"
    return f"{cause}; if they are words, give --as-is {kind}"


def key_columns(e: list[str], f: list[str]) -> tuple[int, int]:
    """Count the keys among the TAB-separated columns that start each side's lines."""
    rows = [[line.lstrip(" ").split("\t")[:-1] for line in side if line.strip()] for side in (e, f)]
    counts = [0, 0]
    for side, (these, other) in enumerate((rows, rows[::-1])):
        while these:
            cells, theirs = (
                [r[counts[side]].strip() for r in x if len(r) > counts[side]]
                for x in (these, other)
            )
            shared = sum(a == b != "" for a, b in zip(cells, theirs, strict=False))
            alike = len(cells) > 1 and shared >= 0.5 * len(cells)
            if len(cells) < 0.9 * len(these) or not (are_keys(cells[1:] or cells) or alike):
                break
            counts[side] += 1
    return counts[0], counts[1]


def _tag_around(sentences: list[str]) -> str | None:
    matches = [
        _WRAPPED.fullmatch(x) for x in sentences if x.strip() and not _ONLY_TAGS.fullmatch(x)
    ]
    tags = [match[1] for match in matches if match and f"</{match[1]}>" not in match[3]]
    tag = max(set(tags), key=lambda tag: (tags.count(tag), tag), default=None)
    return (
        tag
        if tag and tags.count(tag) >= (0.5 if tag in ("s", "seg") else 0.9) * len(matches)
        else None
    )


def _unescaped(text: str) -> str:
    return re.sub(r"&\w+;", lambda entity: _ENTITIES.get(entity[0], entity[0]), text)
