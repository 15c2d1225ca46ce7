"""The output formats. Each turns one block's links into text."""

import json
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ibm1_spark.alignment.links import Links
from ibm1_spark.alignment.token_lines import token_lines
from ibm1_spark.kernels.jit import Doubles, Floats
from ibm1_spark.text.texts import Text
from ibm1_spark.text.tokens import Tokens


@dataclass(frozen=True)
class LinksToWrite:
    text: Text
    first_pair: int  # how many pairs come before this block
    links: Links
    posteriors: Floats  # [links], if the format is in NEEDS_POSTERIORS
    log_probability: Callable[[], Doubles]  # of each pair's best alignment
    reverse: bool = False  # e is generated, and f is not

    def pairs(self) -> Iterator[tuple[list[str], list[str], list[tuple[int, int]], list[float]]]:
        for k in range(len(self.text)):
            posteriors = self.posteriors[self.links.starts[k] : self.links.starts[k + 1]].tolist()
            yield (
                self.text.e.sentence(k),
                self.text.f.sentence(k),
                self.links.of_pair(k),
                posteriors,
            )


def escape(word: str, empty_word: str) -> str:
    """Put a backslash before a real word that could be taken for the name of the empty word."""
    return "\\" + word if word.lstrip("\\") == empty_word else word


def unescape(word: str, empty_word: str) -> str:
    """Return the vocabulary's spelling of a word, in which the empty word is the empty string."""
    if word == empty_word:
        return ""
    return word[1:] if word.lstrip("\\") == empty_word else word


def _handout(result: LinksToWrite) -> Iterator[str]:
    for e, f, links, posteriors in result.pairs():
        positions = [0] * len(f)
        # The format has one link for each f word, so the most probable is written last.
        for _, (i, j) in sorted(zip(posteriors, links, strict=True)):
            positions[j] = i + 1
        yield from (" ".join(["NULL", *e]), " ".join(f), " ".join(map(str, positions)), "=" * 32)


def _giza(result: LinksToWrite) -> Iterator[str]:
    scores = np.where(result.text.kept, result.log_probability(), -np.inf).tolist()
    for k, (e, f, links, _) in enumerate(result.pairs()):
        if result.reverse:  # GIZA++ always has the generated side first
            e, f, links = f, e, sorted((j, i) for i, j in links)
        linked = {j for _, j in links}
        groups = [[j + 1 for j in range(len(f)) if j not in linked], *([] for _ in e)]
        for i, j in links:
            groups[i + 1].append(j + 1)
        yield (
            f"# Sentence pair ({result.first_pair + k + 1}) source length {len(e)} "
            f"target length {len(f)} alignment score : {math.exp(scores[k]):.6g}"
        )
        yield " ".join(f)
        yield " ".join(
            " ".join([word, "({", *map(str, group), "})"])
            for word, group in zip(["NULL", *e], groups, strict=True)
        )


def _naacl(result: LinksToWrite) -> Iterator[str]:
    links = result.links
    columns = (links.pair + result.first_pair + 1, links.i + 1, links.j + 1)
    for pair, i, j in zip(*(column.tolist() for column in columns), strict=True):
        yield f"{pair:04d} {i} {j} S"


def _jsonl(result: LinksToWrite) -> Iterator[str]:
    for e, f, links, posteriors in result.pairs():
        rounded = [round(posterior, 4) for posterior in posteriors]
        yield json.dumps(
            {"e": e, "f": f, "links": links, "posteriors": rounded}, ensure_ascii=False
        )


def _words(result: LinksToWrite) -> Iterator[str]:
    """Yield each pair's linked words. No word has white space in it, so none needs escaping."""
    for e, f, links, _ in result.pairs():
        yield "\t".join(f"{e[i]} {f[j]}" for i, j in links)


def _as_single_tokens(text: Text, bars: str = "|||") -> Text:
    """Make one token of each item of a list, for formats that part tokens by spaces.

    An item may hold some, or be empty.
    """

    def single(side: Tokens) -> Tokens:
        words = ["_".join(word.split()).replace("|||", bars) or "_" for word in side.words]
        return replace(side, words=words)

    return replace(text, e=single(text.e), f=single(text.f))


def tokenized(text: Text) -> bytes:
    """Write `e ||| f` with the tokens that the links count."""
    text = _as_single_tokens(text, "&#124;" * 3)  # as Moses writes a bar
    return token_lines(text.e, text.f)


def _encoded(lines: Iterator[str]) -> bytes:
    return "\n".join([*lines, ""]).encode(errors="replace")


NULL_NAME = "<NULL>"  # in a lexicon or a typed table
NEEDS_POSTERIORS = ("handout", "jsonl")
_LINE_WRITERS = {
    "handout": _handout,
    "giza": _giza,
    "naacl": _naacl,
    "jsonl": _jsonl,
    "words": _words,
}


def write(result: LinksToWrite, form: str) -> bytes:
    if form == "pharaoh":
        return result.links.pharaoh()
    if result.text.has_lists and form != "jsonl":
        result = replace(result, text=_as_single_tokens(result.text))
    return _encoded(_LINE_WRITERS[form](result))


def pairs_in(data: bytes, form: str, links: Links) -> int:
    """Count the pairs that were written, going by the lines. NAACL has a line for each link."""
    lines = data.count(b"\n")
    if form == "naacl":
        return links.pairs if lines == len(links.keys) else 0
    return lines // {"handout": 4, "giza": 3}.get(form, 1)
