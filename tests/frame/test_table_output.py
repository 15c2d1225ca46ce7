"""Parquet and JSON Lines get all columns of the input, and the results beside them."""

import datetime
import decimal
import json

import polars
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import parse_links, translated_pairs, write, write_pairs

import ibm1_spark

PAIRS = translated_pairs(0, 300, words=40)[0]
SIDES = {name: [" ".join(pair[k]) for pair in PAIRS] for k, name in enumerate(["en", "de"])}
OTHERS = {
    "id": pa.array(range(300), pa.int16()),
    "seen": pa.array(range(10**18, 10**18 + 300), pa.timestamp("ns", "UTC")),
    "price": pa.array([decimal.Decimal("1.10")] * 300),
    "meta": pa.array([{"tags": [1, 2], "blob": b"\xff"}, None] * 150),
}
ADDED = {
    "align": ["links", "posteriors"],
    "score": ["score"],
    "filter": ["score", "kept", "reason"],
}
KEEP_ALL = {"filter": ["--keep", 1]}


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    ibm1_spark.train(PAIRS, model="hmm", out=(out := tmp_path_factory.mktemp("run")))
    return out


@pytest.mark.parametrize("parts", [[], ["--parts"]])
@pytest.mark.parametrize("command", ADDED)
def test_parquet_keeps_its_types_and_values(ibm1, model, command, parts):
    pq.write_table(table := pa.table(OTHERS | SIDES), "t.parquet")
    options = ["--out", "o.parquet", "--partitions", 3, *parts, *KEEP_ALL.get(command, [])]
    ibm1(command, model, "t.parquet", *options)
    result = pq.read_table("o.parquet")
    assert result.column_names == table.column_names + ADDED[command]
    assert result.select(table.column_names).equals(table)
    assert ibm1("align", model, "o.parquet").out == ibm1("align", model, "t.parquet").out


def test_the_columns_are_what_the_lines_are(ibm1, model):
    pq.write_table(pa.table(SIDES), "t.parquet")
    ibm1("align", model, "t.parquet", "--out", "a.parquet")
    ibm1("score", model, "a.parquet", "--out", "s.jsonl", "--direction", "both")
    rows = [json.loads(line) for line in open("s.jsonl")]  # noqa: SIM115
    expected = map(json.loads, ibm1("align", model, "t.parquet", "--format", "jsonl").lines)
    scores = ibm1("score", model, "t.parquet", "--direction", "both").lines
    for row, links, line in zip(rows, expected, scores, strict=True):
        assert [[link["i"], link["j"]] for link in row["links"]] == links["links"]
        assert row["posteriors"] == pytest.approx(links["posteriors"], abs=1e-4)
        found = [row[name] for name in ("score", "forward_score", "reverse_score")]
        assert found == pytest.approx(list(map(float, line.split())), abs=2e-6)


def test_json_lines_keep_their_fields_and_lose_none_to_a_result(ibm1, model):
    rows = [
        {"score": k, "translation": {"en": e, "de": f}, "note": [k] if k % 2 else "\ud83d"}
        for k, (e, f) in enumerate(zip(*SIDES.values(), strict=True))
    ]
    rows[-1]["late"] = True
    write("year=2026/t.jsonl", "".join(json.dumps(row) + "\n" for row in rows))
    write("t/year=2026/t.jsonl", "".join(json.dumps(row) + "\n" for row in rows))
    assert "'score_'" in ibm1("score", model, "t", "--out", "o.jsonl", "--partitions", 2).err
    found = [json.loads(line) for line in open("o.jsonl")]  # noqa: SIM115
    assert all(row.pop("score_") < 0 and row.pop("year") == 2026 for row in found)
    assert found == rows
    ibm1("score", model, "year=2026", "--out", "o.parquet", "--partitions", 2)
    table = pq.read_table("o.parquet")
    assert table.column_names == ["score", "translation", "note", "late", "score_"]
    assert table["note"][1].as_py() == "[1]" and table["late"].null_count == 299


def test_plain_pairs_become_the_columns_e_and_f(ibm1, model):
    links = parse_links(ibm1("align", model, write_pairs("c.txt", PAIRS)).out)
    ibm1("align", model, "c.txt", "--out", "o.parquet")
    rows = pq.read_table("o.parquet").to_pylist()
    assert [(row["e"].split(), row["f"].split()) for row in rows] == PAIRS
    assert [{(x["i"], x["j"]) for x in row["links"]} for row in rows] == links


def test_spark_reads_the_new_columns_and_its_own_times(ibm1, model, spark, tmp_path):
    when = datetime.datetime(9999, 12, 30, 5, 6, 7, 8)
    rows = [(e, f, when) for e, f in zip(*SIDES.values(), strict=True)]
    frame = spark.createDataFrame(rows, "en string, de string, until timestamp").coalesce(1)
    frame.write.parquet((tmp_path / "t").as_uri())
    ibm1("score", model, "t", "--out", "o.parquet")
    result = spark.read.parquet((tmp_path / "o.parquet").as_uri())
    assert result.dtypes == [*frame.dtypes, ("score", "double")]
    assert result.first().until == when


def noisy_columns():
    e, f = (side + side[:20] for side in SIDES.values())
    f[5], f[9] = f[200], None
    return {"id": list(range(320)), "e": e, "f": f}


def verdicts_of(aligner, columns, **cut):
    found = aligner.filter(list(zip(columns["e"], columns["f"], strict=True)), **cut)
    return [(k, x.score, x.kept, x.reason) for k, x in enumerate(found)]


def pandas_frame(columns):
    """Beside our oldest NumPy, pandas cannot be imported."""
    return pytest.importorskip("pandas", exc_type=ImportError).DataFrame(columns)


@pytest.mark.parametrize("make", [pandas_frame, polars.DataFrame, pa.table])
def test_the_filter_gives_a_frame_for_a_frame(model, make):
    aligner, columns = ibm1_spark.load(model), noisy_columns()
    result = aligner.filter(frame := make(columns), drop_repeats=True)
    assert type(result) is type(frame)
    rows = pa.table(result).select(["id", "score", "kept", "reason"]).to_pylist()
    expected = verdicts_of(aligner, columns, drop_repeats=True)
    assert [tuple(row.values()) for row in rows] == expected
    assert [expected[k][3] for k in (0, 9, 300)] == [None, "empty", "repeat"] and not expected[5][2]


@pytest.mark.slow
@pytest.mark.oldest_spark
def test_the_filter_keeps_a_spark_frames_ids(model, spark):
    aligner, columns = ibm1_spark.load(model), noisy_columns()
    frame = spark.createDataFrame(zip(*columns.values(), strict=True), "id int, e string, f string")
    result = aligner.filter(frame, drop_repeats=True)
    assert result.columns == ["id", "e", "f", "score", "kept", "reason"]
    rows = sorted(map(tuple, result.drop("e", "f").collect()))
    assert rows == verdicts_of(aligner, columns, drop_repeats=True)
    assert aligner.filter(frame.limit(0)).count() == 0
