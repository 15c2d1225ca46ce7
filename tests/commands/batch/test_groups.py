"""--by: a group gets what it would get alone, as a corpus in a file of its own."""

import json
import os
from pathlib import Path

import pytest
from grouped_tables import SIZES, alone, links_of, rows_in, rows_of, saved
from helpers import links_in, metrics_in, parse_links, write

import ibm1_spark
from ibm1_spark import jobs
from ibm1_spark.commands.batch import grouping

ROWS = rows_of()
LOCAL = ["--engine", "local", "--iterations", 4]


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """A batch of the groups as files."""
    folder = tmp_path_factory.mktemp("groups")
    for lang in SIZES:
        alone(ROWS, lang, folder / "corpora" / f"{lang}.txt")
    jobs.batch(folder / "corpora", out=folder / "runs", engine="local", iterations=4)
    return folder / "runs"


def of_group(values, lang, rows=ROWS):
    return [value for value, row in zip(values, rows, strict=True) if row["lang"] == lang]


@pytest.mark.parametrize("form", ["parquet", "partitions", "jsonl", "csv"])
def test_each_group_is_trained_as_it_would_be_alone(ibm1, runs, form, monkeypatch):
    monkeypatch.setattr(grouping, "_PAIRS_A_RUN", 70)
    monkeypatch.setattr(grouping, "_FILE_BYTES", 20_000)
    monkeypatch.setattr(grouping, "_TASK_BYTES", 50_000)
    ibm1("batch", saved(ROWS, form), "--by", "lang", "--out", "out", *LOCAL)
    assert sorted(os.listdir("out")) == sorted(["batch.json", "index.html", *SIZES])
    for lang in SIZES:
        assert links_in(f"out/{lang}") == links_in(runs / lang)
        assert metrics_in(f"out/{lang}")["plan"]["sides"] == ["src", "tgt"]


def test_values_name_folders_safely_and_several_columns_name_one(ibm1):
    values = {"de": "../up", "fr": "_a:b", "pt-BR": 7}
    rows = [row | {"lang": values[row["lang"]], "half": row["id"] % 2} for row in ROWS]
    ibm1("batch", saved(rows, "jsonl"), "--by", "lang,half", "--out", "out", *LOCAL)
    names = {f"{name}-{half}" for name in ("%2E.%2Fup", "%5Fa%3Ab", "7") for half in (0, 1)}
    assert set(os.listdir("out")) - {"batch.json", "index.html"} == names
    assert len(ibm1("align", "out", "t.jsonl", "--by", "lang,half").lines) == len(rows)


def test_partitions_may_have_sides_of_their_own_and_the_same_text(ibm1):
    for lang, name in (("de", "de"), ("fr", "fr"), ("de-CH", "de")):
        lines = (json.dumps({"en": row["src"], name: row["tgt"]}) + "\n" for row in ROWS[:50])
        write(f"t/lang={lang}/part.jsonl", "".join(lines))
    ibm1("batch", "t", "--by", "lang", "--out", "out", *LOCAL)
    assert [metrics_in(f"out/{x}")["plan"]["sides"][1] for x in ("de", "de-CH", "fr")] == [
        "de",
        "de",
        "fr",
    ]


@pytest.mark.parametrize(
    ("change", "by", "message"),
    [
        ({"lang": None}, "lang", "t.jsonl, line 6: the pair has no value for lang"),
        ({}, "language", "line 1: there is no column or partition folder 'language'"),
        ({"tgt": 5}, "lang", "t.jsonl, line 6: the field 'tgt' is neither text"),
    ],
)
def test_a_row_without_a_group_is_named(ibm1, change, by, message):
    table = saved([*ROWS[:5], ROWS[5] | change, *ROWS[6:]], "jsonl")
    assert message in ibm1("batch", table, "--by", by, "--out", "out", *LOCAL, status=2).err
    assert not Path("out").exists()


def test_a_group_of_several_language_pairs_is_refused(ibm1):
    rows = [row | {"domain": "news" if row["lang"] == "de" else "law"} for row in ROWS]
    answer = ibm1("batch", saved(rows, "parquet"), "--by", "domain", "--out", "o", *LOCAL, status=1)
    assert "law failed: law: has several language pairs" in answer.err
    assert metrics_in("o/news")["pairs"] == SIZES["de"]


@pytest.mark.parametrize("command", [["align"], ["align", "--format", "words"], ["score"]])
def test_lines_keep_the_order_of_the_table(ibm1, runs, command):
    table = saved(ROWS, "jsonl")
    lines = ibm1(command[0], runs, table, "--by", "lang", "--partitions", 3, *command[1:]).lines
    for lang in SIZES:
        expected = ibm1(command[0], runs / lang, alone(ROWS, lang, "one.txt"), *command[1:]).lines
        assert of_group(lines, lang) == expected


def test_a_blank_line_keeps_its_place(ibm1, runs):
    lines = saved(ROWS, "jsonl").read_text().splitlines(keepends=True)
    whole = ibm1("align", runs, "t.jsonl", "--by", "lang").lines
    write("t.jsonl", "".join([*lines[:3], "\n", *lines[3:]]))
    assert ibm1("align", runs, "t.jsonl", "--by", "lang").lines == [*whole[:3], "", *whole[3:]]


@pytest.mark.parametrize("memory", [[], ["--memory", "1k"]])
def test_a_partitioned_table_keeps_its_columns(ibm1, runs, memory):
    table = saved(ROWS, "partitions")
    ibm1("align", runs, table, "--by", "lang", "--out", "links.parquet", *memory)
    rows = sorted(rows_in("links.parquet"), key=lambda row: row["id"])
    assert [{name: row[name] for name in ROWS[0]} for row in rows] == ROWS
    for lang in SIZES:
        assert of_group(map(links_of, rows), lang) == links_in(runs / lang)


@pytest.mark.parametrize("options", [[], ["--keep", 0.6], ["--drop-repeats", "--keep", 0.9]])
def test_each_group_has_its_own_cut(ibm1, runs, options):
    rows = [row | {"tgt": ROWS[k - 7]["tgt"]} if k % 9 == 0 else row for k, row in enumerate(ROWS)]
    rows += [*rows[:30], rows[1] | {"lang": next(x for x in SIZES if x != rows[1]["lang"])}]
    options = [*options, "--allow", "language", "--overwrite"]
    outputs = ["--out", "kept.parquet", "--rejected", "rest.jsonl", "--partitions", 3]
    ibm1("filter", runs, saved(rows, "parquet"), "--by", "lang", *outputs, *options)
    kept, rest = rows_in("kept.parquet"), rows_in("rest.jsonl")
    assert len(kept) + len(rest) == len(rows)
    assert {(row["kept"], row["reason"]) for row in kept} == {(True, None)}
    assert rest and all(row["reason"] and not row["kept"] for row in rest)
    for lang in SIZES:
        ibm1("filter", runs / lang, alone(rows, lang, "one.txt"), "--out", "clean.txt", *options)
        assert alone(kept, lang, "ours.txt").read_text() == Path("clean.txt").read_text()


@pytest.mark.parametrize("command", [["align"], ["score"], ["filter", "--scores"]])
def test_a_group_without_a_model_is_named(ibm1, runs, command):
    table = saved([*ROWS, ROWS[0] | {"lang": "sw"}], "parquet")
    answer = ibm1(*command, runs, table, "--by", "lang", status=2)
    assert "no model for the group 'sw', only for de, fr, pt-BR" in answer.err
    assert "--by COLUMN" in ibm1(*command, runs, table, status=2).err
    assert (
        "ibm1 batch --by lang" in ibm1(*command, runs / "de", table, "--by", "lang", status=2).err
    )


def status_in(folder):
    record = json.loads(Path(folder, "batch.json").read_text())
    return record["status"], {entry["name"]: entry for entry in record["corpora"]}


def test_a_daily_run_trains_only_the_groups_that_changed(ibm1):
    command = ["batch", "t.jsonl", "--by", "lang", "--out", "out", "--resume", *LOCAL]
    saved(ROWS, "jsonl")
    ibm1(*command)
    more = [ROWS[0] | {"lang": "fr"}]
    saved(more + ROWS, "jsonl")
    ibm1(*command)
    status, corpora = status_in("out")
    assert status == "ok"
    assert [name for name, entry in corpora.items() if not entry["finished_before"]] == ["fr"]
    assert corpora["fr"]["pairs"] == len(links_in("out/fr")) == SIZES["fr"] + 1


def test_a_corpus_that_failed_never_looks_complete(ibm1):
    for lang in SIZES:
        alone(ROWS, lang, f"in/{lang}.txt")
    command = ["batch", "in", "--out", "out", "--resume", *LOCAL]
    ibm1(*command)
    files, good = sorted(os.listdir("out/de")), Path("in/de.txt").read_text()
    write("in/de.txt", good + "no bars\n")
    ibm1(*command, status=1)
    status, corpora = status_in("out")
    assert (status, corpora["de"]["status"], corpora["fr"]["status"]) == ("failed", "failed", "ok")
    assert (
        "line 401" in corpora["de"]["error"] and "line 401" in Path("out/de/failed.txt").read_text()
    )
    assert not Path("out/de/metrics.json").exists() and ibm1_spark.load("out/de/model")
    refusal = ibm1("align", "out", saved(ROWS, "jsonl"), "--by", "lang", status=2).err
    assert "the training of the group 'de' failed" in refusal
    write("in/de.txt", good)
    ibm1(*command)
    assert status_in("out")[0] == "ok" and sorted(os.listdir("out/de")) == files


def test_other_settings_do_not_replace_a_finished_corpus(ibm1):
    alone(ROWS, "de", "in/de.txt")
    ibm1("batch", "in", "--out", "out", *LOCAL)
    before = metrics_in("out/de")
    alone(ROWS, "fr", "in/de.txt")
    for _ in range(2):
        answer = ibm1("batch", "in", "--out", "out", "--resume", *LOCAL[:2], status=1)
        assert "was made with --iterations 4" in answer.err and metrics_in("out/de") == before


def test_a_batch_starts_from_an_earlier_one(ibm1, runs):
    new = [row | {"lang": row["lang"].replace("fr", "sw")} for row in ROWS[:200]]
    new = [row for row in new if row["lang"] != "pt-BR"]
    ibm1("batch", saved(new, "csv"), "--by", "lang", "--start-from", runs, "--out", "o", *LOCAL)
    ibm1("train", alone(new, "de", "de.txt"), "--start-from", runs / "de", "--out", "de", *LOCAL)
    ibm1("train", alone(new, "sw", "sw.txt"), "--out", "sw", *LOCAL)
    for lang in ("de", "sw"):
        assert ibm1("lexicon", f"o/{lang}").out == ibm1("lexicon", lang).out
    links = parse_links(ibm1("align", "o", saved(ROWS, "jsonl"), "--by", "lang").out)
    assert of_group(links, "pt-BR") == links_in(runs / "pt-BR")  # which had no new text
