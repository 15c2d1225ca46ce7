"""Corpora and small conveniences for the tests."""

import json
import lzma
import os
import random
import re
import shlex
import sys
from contextlib import contextmanager
from itertools import accumulate, islice
from pathlib import Path
from unittest import mock

from ibm1_spark.corpus.memory import sentences_from_pairs
from ibm1_spark.corpus.opening import open_corpus
from ibm1_spark.language.text_rules import TextRules
from ibm1_spark.models.hmm import constants
from ibm1_spark.options.checking import make_settings
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.text.texts import to_text

ROOT = Path(__file__).resolve().parent.parent
FRENCH = ROOT / "data" / "eng-fra.txt"
COMMAND = [sys.executable, "-m", "ibm1_spark"]
MODELS = ["ibm1", "ibm2", "diagonal", "hmm"]


def random_pairs(seed, count, longest=4, words=6):
    """Unrelated sides over a few words, so that words repeat within a sentence."""
    rng = random.Random(seed)

    def sentence(letter):
        return [f"{letter}{rng.randrange(words)}" for _ in range(rng.randint(1, longest))]

    return [(sentence("e"), sentence("f")) for _ in range(count)]


def random_links(seed, pairs):
    rng = random.Random(seed)
    return [
        {(rng.randrange(len(e)), rng.randrange(len(f))) for _ in range(rng.randint(0, len(e)))}
        for e, f in pairs
    ]


def translated_pairs(seed, count, words=300):
    """Word for word and nearly in order, with the true links."""
    rng = random.Random(seed)
    spell = [
        ["".join(rng.choices(letters, k=7)) for _ in range(words)]
        for letters in ("abcdefg", "stuvwxy")
    ]
    pairs, links, zipf = [], [], list(accumulate(1 / (k + 5) for k in range(words)))
    for _ in range(count):
        ids = rng.choices(range(words), cum_weights=zipf, k=rng.randint(3, 22))
        order = list(range(len(ids)))
        k = rng.randrange(len(ids) - 1)
        if ids[k] != ids[k + 1]:
            order[k], order[k + 1] = order[k + 1], order[k]
        pairs.append(([spell[0][w] for w in ids], [spell[1][ids[i]] for i in order]))
        links.append({(i, j) for j, i in enumerate(order)})
    return pairs, links


def with_articles(pairs, links):
    """A word that translates nothing comes before some f words, and the gold links it with them."""
    new_pairs, gold, rng = [], [], random.Random(0)
    for (e, f), own in zip(pairs, links, strict=True):
        at = rng.randrange(len(f))
        new_pairs.append((e, [*f[:at], "le", *f[at:]]))
        gold.append({(i, j + (j >= at)) for i, j in own} | {(i, j) for i, j in own if j == at})
    return new_pairs, gold


def real_pairs(shared, name, count):
    with lzma.open(shared / "corpora" / f"{name}.txt.xz", "rt", encoding="utf-8") as lines:
        return [tuple(side.split() for side in line.split("|||")) for line in islice(lines, count)]


def write(path, content):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def write_pairs(path, pairs):
    return write(path, "".join(f"{' '.join(e)} ||| {' '.join(f)}\n" for e, f in pairs))


def write_links(path, links):
    return write(path, "".join(" ".join(f"{i}-{j}" for i, j in sorted(x)) + "\n" for x in links))


def parse_links(text):
    return [{tuple(map(int, x.split("-"))) for x in line.split()} for line in text.splitlines()]


def links_in(folder):
    return parse_links(Path(folder, "alignments.txt").read_text())


def metrics_in(folder):
    return json.loads(Path(folder, "metrics.json").read_text())


def results_in(folder):
    """The bytes of what has to repeat."""
    names = ["alignments.txt", "samples.json"]
    names += [f"model/{name}" for name in os.listdir(Path(folder, "model")) if name[0] != "."]
    return {name: Path(folder, name).read_bytes() for name in names}


def overlap(these, those):
    """The share of all links that both have."""
    both = list(zip(these, those, strict=True))
    return sum(len(a & b) for a, b in both) / sum(len(a | b) for a, b in both)


def read_pairs(location, partitions=1, **options):
    """What the reader makes of a corpus: (e tokens, f tokens), or the cause of a malformed pair."""
    found = []
    with Scratch() as scratch:
        for piece in open_corpus(str(location), make_settings(options).reading, scratch).splits(
            partitions
        ):
            text = to_text(piece.read(), TextRules())
            for k in range(len(text)):
                found.append(text.malformed.get(k) or (text.e.sentence(k), text.f.sentence(k)))
    return found


def block_of(aligner, pairs):
    indexer = aligner._trained.indexer
    return indexer.index(to_text(sentences_from_pairs(pairs), indexer.text_rules))


def table_of(aligner, pairs):
    """{(e, f): t}, with None for NULL."""
    words = {None, *(word for e, _ in pairs for word in e)}
    return {(e, f): t for e in words for f, t in aligner.translations(e, None)}


def train_as_format_1(monkeypatch):
    for name, value in (
        ("CURRENT", constants.FORMAT_1),
        ("FIRST_TENSION", 2),
        ("FIRST_JUMP_DECAY", 0.7),
    ):
        monkeypatch.setattr(constants, name, value)


def everything_in(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@contextmanager
def spark_session(master, folder, more=()):
    """A user's own session, in a JVM of its own. viewfs://test/ is this machine's root folder."""
    from pyspark import SparkContext
    from pyspark.sql import SparkSession
    from standalone import QUICK_JVM, SPARK_HOME

    options = {
        "spark.ui.enabled": "false",
        "spark.driver.host": "127.0.0.1",
        "spark.driver.extraJavaOptions": QUICK_JVM,
        "spark.executor.extraJavaOptions": QUICK_JVM,
        "spark.sql.warehouse.dir": str(folder),
        "spark.log.level": "FATAL",
        "spark.hadoop.fs.viewfs.mounttable.test.linkFallback": "file:///",
    }
    variables = {"PYSPARK_PYTHON": sys.executable, "SPARK_HOME": str(SPARK_HOME)}
    with mock.patch.dict(os.environ, variables | {"TZ": "America/New_York"}):
        session = SparkSession.builder.master(master).config(map=options | dict(more)).getOrCreate()
    try:
        yield session
    finally:
        session.stop()
        gateway, SparkContext._gateway, SparkContext._jvm = SparkContext._gateway, None, None
        gateway.shutdown()
        gateway.proc.stdin.close()
        gateway.proc.wait()


def through_hadoop(path):
    return Path(path).absolute().as_uri().replace("file://", "viewfs://test", 1)


def odd_names(seed, count):
    rng = random.Random(seed)
    parts = [*" ,[]{}*?#%&+=;:@!$'\"\\^|<>~\té中", "%20", "%2F", "${user.name}", "a", ".."]
    return ["x" + "".join(rng.choices(parts, k=rng.randint(1, 6))) for _ in range(count)]


def run_examples(ibm1, page, stand_ins=None):
    """Run each `ibm1` command that stands indented on a page of the manual, and count them."""
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    examples = re.findall(r"^    (?:echo '(.*)' \| )?ibm1 (.*)", text, re.MULTILINE)
    for typed, command in examples:
        words = [(stand_ins or {}).get(word, word) for word in shlex.split(command)]
        words += ["--engine", "local"] * (words[0] == "train" and "--engine" not in words)
        answer = ibm1(*words, *["--overwrite"] * ("--out" in words), stdin=f"{typed}\n".encode())
        assert Path(words[words.index("--out") + 1]).exists() if "--out" in words else answer.out
    return len(examples)
