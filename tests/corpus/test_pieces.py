"""What executors make of a file, piece by piece, is what one process makes of it whole."""

import gzip
import random
import zlib
from collections import defaultdict

import pytest
from helpers import write

from ibm1_spark.corpus import pieces
from ibm1_spark.corpus.files import ranges
from ibm1_spark.corpus.opening import open_corpus
from ibm1_spark.corpus.pieces import Cutting, Piece
from ibm1_spark.options.reading import Reading
from ibm1_spark.storage.folders import File
from ibm1_spark.storage.scratch import Scratch

LAYOUTS = {
    "c.txt": ("", "{e} ||| {f}\n"),
    "handout.txt": ("", "{e}\n{f}\n\n"),
    "c.tsv": ("en\tfr\n", "{e}\t{f}\n"),
    "c.csv": ("en,fr\n", '"{e}\n, too",{f}\n'),
}


def some_text(rng, head, pair):
    def words():
        return " ".join(rng.choices(["thé", "le chat", "书", "a"], k=rng.randint(1, 9)))

    text = head + "".join(pair.format(e=words(), f=words()) for _ in range(rng.randint(30, 90)))
    return text.removesuffix("\n" * rng.randrange(2)).encode()


def dealt(name, data, cutting):
    """The spans of each split."""
    found, offset, line = defaultdict(list), 0, 0
    for piece in pieces.unpack(name, [gzip.compress(data)], Reading()):
        if isinstance(piece, Piece):
            for split, span in cutting.spans(name, piece.text, offset, line):
                found[split].append(span)
            offset, line = offset + len(piece.text), line + piece.text.count(b"\n")
    return {split: pieces.joined_spans(spans) for split, spans in sorted(found.items())}


@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize("seed", range(10))
def test_pieces_give_the_pairs_of_the_file(tmp_path, monkeypatch, name, seed):
    rng = random.Random(seed)
    monkeypatch.setattr(pieces, "PIECE_BYTES", rng.choice([90, 700, 10**6]))
    data, count = some_text(rng, *LAYOUTS[name]), rng.choice([1, 3, 8, 200])
    with Scratch() as scratch:
        corpus = open_corpus(str(write(tmp_path / name, data)), Reading(), scratch)
        [(part, targets)] = corpus.targets(count)
        spans = dealt(name, data, Cutting(part.format.preamble, part.format, targets)).values()
        ours = [corpus.split_of(part, (span,)).read() for span in spans]
        theirs = [split.read() for split in corpus.splits(count)]

    def pairs(splits):
        return [list(zip(one.e, one.f, one.lines, strict=True)) for one in splits if one.e]

    assert sum(pairs(ours), []) == sum(pairs(theirs), [])  # noqa: RUF017
    assert pairs(ours) == pairs(theirs) or not part.format.by_line


@pytest.mark.parametrize("seed", range(20))
def test_a_side_is_cut_at_the_given_lines(monkeypatch, seed):
    rng = random.Random(seed)
    monkeypatch.setattr(pieces, "PIECE_BYTES", rng.choice([40, 300, 10**6]))
    data, preamble = some_text(rng, "", "{e}\n"), rng.randrange(2)
    lines = data.splitlines(True)
    firsts = [preamble, *sorted(rng.sample(range(2, len(lines)), rng.randint(0, 20)))]
    found = dealt("c.en", data, Cutting(preamble, None, firsts[1:]))
    assert {split: (span.first_line, span.read()) for split, span in found.items()} == {
        split: (first + 1, b"".join(lines[first:last]))
        for split, (first, last) in enumerate(zip(firsts, [*firsts[1:], None], strict=True))
    }


@pytest.mark.parametrize("seed", range(20))
def test_checking_by_ranges_equals_streaming(tmp_path, seed):
    rng = random.Random(seed)
    lines = ["é" * rng.choice([0, 1, 9, 50_000]) + "\n" for _ in range(rng.randint(1, 12))]
    data = "".join(["a\n", *lines, rng.choice(["", "no end"])]).encode()
    file, step = File.at(write(tmp_path / "c", data)), rng.choice([3, 70_000, len(data) // 9 + 1])
    step = max(step, len(data) // 200)
    texts = [
        text
        for at in range(0, len(data), step)
        for text in ranges.lines_starting_in(file, at, at + step)
    ]
    assert b"".join(texts) == data.removesuffix(b"\n") + b"\n"
    evidence, checksum = ranges.joined([ranges.check_lines(text)[1] for text in texts], len(data))
    assert (evidence.lines, checksum) == (len(data.splitlines()), zlib.crc32(data))
