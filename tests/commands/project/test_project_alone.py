"""`project` without a model, and `train` on marked files."""

import gc
import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import conllu
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import write
from marked_text import COLOURS, conll, sentence_pairs

from ibm1_spark import jobs

PAIRS = sentence_pairs(0, 400)


def with_colours(sentence, pattern):
    colours = {*COLOURS, *COLOURS.values()}
    return " ".join(pattern.format(x) if x in colours else x for x in sentence.split())


@pytest.fixture
def translations(ibm1):
    return write("fr.txt", "".join(f"{f}\n" for _, f in PAIRS))


def test_labels_need_no_model(ibm1, translations):
    write("en.conll", conll(*(with_colours(e, "{}/B-COL") for e, _ in PAIRS)))
    result = ibm1("project", "en.conll", "--foreign", translations)
    assert "hmm is trained on this text first" in result.err
    assert result.out == conll(*(with_colours(f, "{}/B-COL") for _, f in PAIRS))


@pytest.mark.parametrize("pattern", ["<b>{}</b>", "**{}**"])
def test_tags_need_no_model_in_python_either(translations, pattern):
    write("en.txt", "".join(f"{with_colours(e, pattern)}\n" for e, _ in PAIRS))
    jobs.project("en.txt", foreign=translations, placeholders="markdown", out="a.txt")
    assert Path("a.txt").read_text().splitlines() == [with_colours(f, pattern) for _, f in PAIRS]
    jobs.project(corpus="en.txt", foreign=translations, placeholders="all", out="b.txt")
    assert Path("b.txt").read_text() == Path("a.txt").read_text()


def test_spark_trains_and_projects_as_the_local_engine_does(ibm1, spark, translations):
    write("en.txt", "".join(f"%s {with_colours(e, '**{}**')}\n" for e, _ in PAIRS))
    arguments = "project", "en.txt", "--foreign", translations, "--placeholders", "all"
    assert ibm1(*arguments, "--engine", "spark").out == ibm1(*arguments).out


def test_the_conllu_package_reads_what_is_written(ibm1, translations):
    def rows(sentence):
        for k, word in enumerate(sentence.split(), 1):
            name = "B-COL" if word in COLOURS else "O"
            yield f"{k}\t{word}\t{word}\tX\t_\t_\t{k - 1}\tdep\t_\tname={name}\n"

    write("en.conllu", "".join(f"# text = {e}\n{''.join(rows(e))}\n" for e, _ in PAIRS))
    sentences = conllu.parse(ibm1("project", "en.conllu", "--foreign", translations).out)
    for (_, f), sentence in zip(PAIRS, sentences, strict=True):
        assert sentence.metadata["text"] == " ".join(token["form"] for token in sentence) == f
        named = [token["form"] for token in sentence if token["misc"]["name"] == "B-COL"]
        assert named == [word for word in f.split() if word in COLOURS.values()]


@pytest.mark.parametrize("name", ["offsets.jsonl", "tokens.jsonl", "array.json", "a.parquet"])
def test_train_reads_the_sentences_of_marked_records(train, translations, name):
    records = [{"text": e, "spans": [{"start": 0, "end": 2, "label": "X"}]} for e, _ in PAIRS]
    if name == "tokens.jsonl":
        records = [{"tokens": e.split(), "tags": ["O"] * len(e.split())} for e, _ in PAIRS]
    if name == "a.parquet":
        pq.write_table(pa.Table.from_pylist(records), name)
    else:
        write(
            name,
            json.dumps(records) if name == "array.json" else "\n".join(map(json.dumps, records)),
        )
    write("en.txt", "".join(f"{e}\n" for e, _ in PAIRS))
    for corpus, out in ((name, "marked"), ("en.txt", "plain")):
        train(corpus, "--foreign", translations, "--iterations", 3, "--no-report", out=out)
    assert Path("marked/alignments.txt").read_text() == Path("plain/alignments.txt").read_text()


def test_two_threads_leave_the_garbage_collector_as_it_was(translations):
    write("en.txt", "".join(f"{with_colours(e, '<b>{}</b>')}\n" for e, _ in PAIRS))
    before = gc.get_threshold()
    with ThreadPoolExecutor(2) as pool:
        runs = [pool.submit(jobs.project, "en.txt", foreign=translations, out=x) for x in "abcd"]
    assert {run.result()["pairs"] for run in runs} == {len(PAIRS)}
    assert gc.get_threshold() == before
