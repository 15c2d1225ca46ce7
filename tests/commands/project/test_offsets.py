"""Spans as offsets, as annotation tools write them. The records are model-written."""

import json
import random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from builders import json_lines
from helpers import write
from marked_text import E, F

import ibm1_spark
from ibm1_spark.commands.project.offset_units import UTF_16, in_characters, in_unit

RED = {"start": 14, "end": 17, "label": "COL"}
ROUGE = {"start": 21, "end": 26, "label": "COL"}


@pytest.fixture
def projected(toy_project):
    def run(*records, translation=F, options=(), status=0):
        write("in.jsonl", json_lines(records))
        write("fr", f"{translation}\n" * len(records))
        result = toy_project("in.jsonl", "--foreign", "fr", *options, status=status)
        return [json.loads(line) for line in result.lines], result.err

    return run


def test_offsets_convert_as_the_codec_does():
    rng = random.Random(0)
    for _ in range(200):
        text = "".join(rng.choices("aé😀𠀋 ", k=rng.randint(0, 8)))
        units = [len(text[:k].encode("utf-16-le")) // 2 for k in range(len(text) + 1)]
        assert [in_unit(text, k, UTF_16) for k in range(len(text) + 1)] == units
        for offset in range(units[-1] + 1):
            expected = units.index(offset) if offset in units else None
            assert in_characters(text, offset, UTF_16) == expected


@pytest.mark.parametrize("shift", [3, 5])
def test_the_words_tell_what_the_offsets_count(projected, shift):
    record = {"text": f"😀😀 {E}", "label": [[14 + shift, 17 + shift, "COL"]]}
    plain = {"text": E, "label": [[14, 17, "COL"]]}
    results, _ = projected(record, plain, translation=f"😀😀 {F}")
    assert [x["label"] for x in results] == [[[21 + shift, 26 + shift, "COL"]]] * 2


def test_offsets_that_fit_both_ways_need_the_option(projected, toy_model):
    record = {"text": "😀😀😀😀 red car", "label": [[9, 12, "X"]]}
    translation = "voiture rouge"
    assert "UTF-16; give --offsets" in projected(record, translation=translation, status=2)[1]
    for unit, span in (("utf-16", [8, 13, "X"]), ("characters", [0, 7, "X"])):
        [result], _ = projected(record, translation=translation, options=["--offsets", unit])
        assert result["label"] == [span]
        rows = [record | {"fr": translation}]
        [row] = ibm1_spark.load(toy_model).project(rows, columns="text,fr", offsets=unit)
        assert row["fr_label"] == [span]


def test_an_emoji_in_only_the_translation_gets_a_warning(projected):
    [result], said = projected({"text": E, "spans": [RED]}, translation=f"😀 {F}")
    assert result["spans"] == [ROUGE | {"start": 23, "end": 28}] and "--offsets utf-16" in said


def test_whole_floats_are_offsets(projected):
    records = (
        {"text": E, "label": [[start, end, "COL"]]} for start, end in ((14, 17), (14.0, 17.0))
    )
    assert [x["label"] for x in projected(*records)[0]] == [[[21, 26, "COL"]]] * 2


def test_the_end_of_an_answer_and_a_span_that_is_in_no_list_are_moved(projected):
    answers = {"text": ["red"], "answer_start": [14], "answer_end": [17]}
    [result], _ = projected({"context": E, "answers": answers, "best": RED})
    assert result["answers"] == {"text": ["rouge"], "answer_start": [21], "answer_end": [26]}
    assert result["best"] == ROUGE


def test_what_counts_the_sources_tokens_is_emptied_and_named(projected):
    span = RED | {"token_start": 3, "token_end": 3}
    tokens = [{"text": "Anna", "start": 0, "end": 4, "id": 0}]
    relation = {"head": 3, "child": 3, "head_span": span, "child_span": span, "label": "IS"}
    [result], said = projected(
        {"text": E, "tokens": tokens, "spans": [span], "relations": [relation]}
    )
    assert result["spans"] == [ROUGE | {"token_start": None, "token_end": None}]
    assert (result["tokens"], result["relations"]) == (None, [])
    for name in ("tokens", "relations", "token_start"):
        assert f"records whose {name} pointed into the source text" in said


def test_other_starts_and_ends_stay(projected):
    others = {
        "meta": {"parts": [{"start": 0, "end": 3}]},
        "audio": [{"start": 0, "end": 4, "label": "speech"}],
        "period": {"start": "May", "end": "June", "type": "term"},
        "beats": [[0.5, 1.5, "drum"]],
    }
    [result], _ = projected({"text": E, "spans": [RED], **others})
    assert result["spans"] == [ROUGE] and {key: result[key] for key in others} == others


def test_label_studios_full_export(toy_project):
    def task(text, start, end):
        value = {"start": start, "end": end, "text": text[start:end], "labels": ["COL"]}
        span = {
            "id": "a",
            "from_name": "label",
            "to_name": "text",
            "type": "labels",
            "value": value,
        }
        choice = {"from_name": "mood", "type": "choices", "value": {"choices": ["calm"]}}
        return {
            "data": {"text": text, "n": 7},
            "annotations": [{"id": 1, "result": [choice, span]}],
        }

    write("export.json", json.dumps([task(E, 14, 17)], indent=1))
    [result] = json.loads(toy_project("export.json", "--foreign", write("fr", F)).out)
    assert len(result.pop("confidences")) == 1 and result == task(F, 21, 26)


def test_parquet_gets_wider_types(toy_project, toy_model):
    span = pa.struct({"start": pa.int8(), "end": pa.int8(), "label": pa.string()})
    long = "Anne" + " " * 150 + F[5:]
    table = pa.table({"text": [E], "spans": pa.array([[RED]], pa.list_(span, 1))})
    pq.write_table(table, "a.parquet")
    toy_project("a.parquet", "--foreign", write("fr", long), "--out", "b.parquet")
    expected = [[ROUGE | {"start": 170, "end": 175}]]
    assert pq.read_table("b.parquet")["spans"].to_pylist() == expected
    table = table.append_column("fr", pa.array([long]))
    frame = ibm1_spark.load(toy_model).project(table, columns="text,fr")
    assert frame["fr_spans"].to_pylist() == expected

    columns = {"tokens": ["red", "car"], "tags": ["B-COL", "O"], "pos": ["adj", "noun"]}
    fixed = {key: pa.array([x], pa.list_(pa.string(), 2)) for key, x in columns.items()}
    pq.write_table(pa.table(fixed), "c.parquet")
    toy_project("c.parquet", "--foreign", write("fr", "la voiture rouge"), "--out", "d.parquet")
    assert pq.read_table("d.parquet")["tags"].to_pylist() == [["O", "O", "B-COL"]]


def test_no_field_beside_tokens_still_holds_the_source(projected):
    record = {"text": "the red car", "tokens": ["the", "red", "car"]}
    record |= {"ner_tags": ["O", "B-COL", "O"], "spans": [[4, 7, "COL"]]}
    [found], said = projected(record, translation="la voiture rouge")
    assert (found["text"], found["ner_tags"]) == ("la voiture rouge", ["O", "O", "B-COL"])
    assert found["spans"] == [] and "spans pointed into the source" in said


def test_the_word_of_a_span_is_the_translations(projected):
    entity = {"entity_group": "COL", "word": "red", "start": 4, "end": 7}
    record = {"text": "the red car", "entities": [entity]}
    [found], _ = projected(record, translation="la voiture rouge")
    assert found["entities"] == [entity | {"word": "rouge", "start": 11, "end": 16}]
