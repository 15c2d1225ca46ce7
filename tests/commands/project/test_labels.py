"""`project` on labelled tokens and on spans in character offsets."""

import gzip
import json
from pathlib import Path

import pandas
import polars
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import MODELS, write
from marked_text import E, F, conll, saved_model, sentence_pairs

import ibm1_spark
from ibm1_spark import jobs

SOURCE = "Anna/B-PER sees the red/B-THING car/I-THING ."
TARGET = "Anne/B-PER voit la voiture/B-THING rouge/I-THING ."
TAGS = ["B-PER", "O", "O", "B-THING", "I-THING", "O"]
NAMES = ["O", "B-PER", "B-THING", "I-THING"]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return saved_model(tmp_path_factory.mktemp("labels"))


@pytest.fixture
def project(ibm1, model):
    def run(content, *options, name="in", foreign=f"{F}\n", **more):
        other = ["--foreign", write("fr", foreign)] if foreign else []
        return ibm1("project", model, write(name, content), *other, *options, **more)

    return run


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("options", [{}, {"tokenize": True, "direction": "both"}])
def test_every_model_carries_labels_both_ways(ibm1, tmp_path, name, options):
    own = saved_model(tmp_path, name, **options)
    for source, text, target in ((SOURCE, F, TARGET), (TARGET, E, SOURCE)):
        files = write("in", conll(source) * 3), "--foreign", write("other", f"{text}\n" * 3)
        assert ibm1("project", own, *files).out == conll(target) * 3


def test_the_marked_side_can_be_given(project):
    assert project(conll(TARGET), "--marked-side", "f", foreign=E).out == conll(SOURCE)


@pytest.mark.parametrize(
    ("source", "target"),
    [
        ("Anna/I-P sees the red/I-X car/B-X .", "Anne/I-P voit la voiture/I-X rouge/B-X ."),
        ("Anna/S-P sees the/B-X red/I-X car/E-X .", "Anne/S-P voit la/B-X voiture/I-X rouge/E-X ."),
        ("Anna sees the red/B-C car/B-N .", "Anne voit la voiture/B-N rouge/B-C ."),
    ],
)
def test_the_scheme_is_kept(project, source, target):
    assert project(conll(source)).out == conll(target)


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_documents_comments_and_other_columns(project, line_end):
    start, comments = "-DOCSTART- -X- -X- O\n\n", "# id = 7\n# text = {}\n"
    source = "Anna/NNP/B-NP/B-PER sees/VBZ/B-VP/O red/JJ/B-NP/O car/NN/I-NP/O #/SYM/O/O"
    target = "Anne/_/B-NP/B-PER voit/_/B-VP/O voiture/_/B-NP/O rouge/_/I-NP/O #/_/O/O"
    text = "Anne voit voiture rouge #"
    given = start + comments.format("Anna") + conll(source, separator=" ") + "# the end\n"
    wanted = start + comments.format(text) + conll(target, separator=" ") + "# the end\n"
    for foreign in (text, f"-DOCSTART-\n{text}\n\n", conll("-DOCSTART-", text)):
        found = project(given.replace("\n", line_end), foreign=foreign).out
        assert found == wanted.replace("\n", line_end)


def test_numbered_lines_keep_the_intent(project):
    given = conll("1/red/paint/B-C 2/car/paint/O")
    assert project(given, foreign="la voiture rouge").out == conll(
        "1/la/paint/O 2/voiture/paint/O 3/rouge/paint/B-C"
    )


def test_a_sentence_is_not_taken_for_columns(project):
    assert project(conll(SOURCE), foreign="Anne I E-Mail").out.split()[::2] == [
        "Anne",
        "I",
        "E-Mail",
    ]


def test_the_given_tokens_stay_unless_asked(project):
    raw = "Anne voit la voiture rouge."
    assert project(conll(SOURCE), foreign=raw).out.split()[::2] == raw.split()
    assert project(conll(SOURCE), "--tokenize", foreign=raw).out == conll(TARGET)


def test_a_label_without_a_place_is_dropped_and_counted(project, model):
    answer = project(conll(SOURCE), foreign="voit la voiture rouge .")
    assert answer.out == conll(TARGET.partition(" ")[2])
    assert "were dropped: 1" in answer.err
    counts = jobs.project(model, "in", foreign="fr", out="out.gz")
    assert counts == {"pairs": 1, "spans": 2, "unplaced": 1, "doubtful": 0, "unchanged": 0}
    assert gzip.decompress(Path("out.gz").read_bytes()).decode() == answer.out


def test_doubtful_pairs_are_left_out_or_listed(project):
    given, foreign = conll(SOURCE, SOURCE), f"voit la voiture rouge .\n{F}\n"
    assert project(given, "--min-confidence", 0.3, foreign=foreign).out == conll(TARGET)
    kept = project(given, "--min-confidence", 0.3, "--review", "r.jsonl", foreign=foreign)
    assert kept.out == project(given, foreign=foreign).out
    [listed] = map(json.loads, Path("r.jsonl").read_text().splitlines())
    assert (listed["pair"], listed["line"], listed["confidence"]) == (1, 1, 0)
    assert [x["translation"] for x in listed["spans"]] == [None, "voiture rouge"]


@pytest.mark.parametrize(
    ("given", "foreign", "message"),
    [
        (conll(SOURCE, SOURCE, "a b/I-X"), f"{F}\n" * 3, "in, line 16: a broken tag sequence"),
        (conll(SOURCE, "a b/O/O c"), f"{F}\n" * 2, "in, line 9: 3 columns, where other lines"),
        (conll(SOURCE, SOURCE), f"{F}\n\n", "in, line 8: the translation is empty"),
        (conll(SOURCE, SOURCE), f"{F}\n", "in, line 8: has no translation, because fr ends"),
        (conll(SOURCE), f"{F}\n{F}\n", "fr, line 2: translates nothing, because in ends"),
        (conll(SOURCE), "", "in: has no translations"),
        ('{"text": "a", "label": [[0, 5, "X"]]}', F, "in, line 1: the span [0, 5, 'X'] does not"),
        ('{"tokens": ["a"], "ner_tags": [1]}', F, "name them in order with --labels"),
        ('{"tokens": ["a"], "tags": ["O"]}\n{"tokens": ["a"], "tags": []}', "a\nb", "line 2: the"),
        ('{"text": "a"}\n{"text"', "a\nb", "in, line 2: not a JSON object"),
        ('{"context": "ab", "answers": [{"text": "b", "answer_start": 0}]}', F, "not at its"),
    ],
)
def test_a_fault_is_named_and_earlier_output_stays(project, given, foreign, message):
    write("out", "earlier")
    assert message in project(given, "--out", "out", "--overwrite", foreign=foreign, status=2).err
    assert Path("out").read_text() == "earlier"


def test_a_fault_can_be_skipped(project):
    answer = project(conll(SOURCE, "a b/I-X", SOURCE), "--on-error", "skip", foreign=f"{F}\n" * 3)
    assert answer.out == conll(TARGET, TARGET) and "1 malformed (line 9)" in answer.err


def record_of(answer):
    record = json.loads(answer.out)
    assert all(0.3 < x <= 1 for x in record.pop("confidences"))
    return record


def test_tokens_and_tags_in_json(project):
    given = {"id": "é", "tokens": E.split(), "pos": list("NVDANP"), "ner_tags": TAGS}
    wanted = given | {"tokens": F.split(), "pos": [None] * 6}
    assert record_of(project(json.dumps(given))) == wanted
    numbers = {"ner_tags": [*map(NAMES.index, TAGS)]}
    foreign = json.dumps({"tokens": F.split()})
    found = project(json.dumps(given | numbers), "--labels", ",".join(NAMES), foreign=foreign)
    assert record_of(found) == wanted | numbers
    gold = write("gold", json.dumps(wanted))
    assert jobs.evaluate(gold, write("out", found.out), labels=NAMES)["f1"] == 1


def test_odd_tokens_keep_their_places(project):
    tokens = ["", "Anne", "voit", "\u200b", "la", "voiture", "rouge", "et puis"]
    given, foreign = {"tokens": ["", *E.split()], "tags": ["O", *TAGS]}, {"tokens": tokens}
    found = record_of(project(json.dumps(given), foreign=json.dumps(foreign)))
    assert found == foreign | {"tags": ["O", "B-PER", "O", "O", "O", "B-THING", "I-THING", "O"]}


RAW_E, RAW_F = "Anna sees the red car.", "👍 Anne voit la voiture rouge."


def doccano(text, *ends):
    spans = [
        {"id": k, "label": "X", "start_offset": a, "end_offset": b} for k, (a, b) in enumerate(ends)
    ]
    return {"text": text, "entities": spans, "relations": [{"from_id": 0, "to_id": 1}], "n": 1}


@pytest.mark.parametrize(
    ("given", "wanted"),
    [
        (
            {"text": RAW_E, "label": [[14, 17, "C"], [0, 4, "P"], [10, 21, "NP"]]},
            {"text": RAW_F, "label": [[23, 28, "C"], [2, 6, "P"], [12, 28, "NP"]]},
        ),
        (doccano(RAW_E, (0, 4), (18, 21)), doccano(RAW_F, (2, 6), (15, 22))),
        (
            {"text": RAW_E, "ents": [{"start": 0, "end": 4}], "tokens": [{"start": 0, "end": 4}]},
            {"text": RAW_F, "ents": [{"start": 2, "end": 6}], "tokens": None},
        ),
        (
            {"context": RAW_E, "answers": {"text": ["red car", "car"], "answer_start": [14, 18]}},
            {
                "context": RAW_F,
                "answers": {"text": ["voiture rouge", "voiture"], "answer_start": [15, 15]},
            },
        ),
    ],
)
def test_character_offsets(project, given, wanted):
    assert record_of(project(json.dumps(given), foreign=RAW_F)) == wanted


def test_a_relation_goes_with_its_dropped_entity(project):
    found = project(json.dumps(doccano(RAW_E, (0, 4), (18, 21))), foreign="voit la voiture rouge.")
    assert [len(record_of(found)[key]) for key in ("entities", "relations")] == [1, 0]


@pytest.mark.parametrize("indent", [None, 2])
def test_json_documents(project, indent):
    def squad(context, text):
        answers = [{"text": text, "answer_start": context.index(text)}]
        paragraph = {"context": context, "qas": [{"question": "Who?", "answers": answers}]}
        return {"version": "1.1", "data": [{"title": x, "paragraphs": [paragraph]} for x in "ab"]}

    given = json.dumps(squad(RAW_E, "Anna"), indent=indent)
    found = json.loads(project(given, foreign=json.dumps(squad(RAW_F, "voit"))).out)
    assert all(x["paragraphs"][0].pop("confidences") for x in found["data"])
    assert found == squad(RAW_F, "Anne")
    given = json.dumps([[RAW_E, {"entities": [[0, 4, "P"]]}]] * 2, indent=indent)
    found = project(given, "--min-confidence", 0.3, foreign=f"{RAW_F}\nvoit la voiture\n")
    assert json.loads(found.out) == [[RAW_F, {"entities": [[2, 6, "P"]]}]]


def hugging_face_table(rows):
    features = {"ner_tags": {"feature": {"names": NAMES, "_type": "ClassLabel"}}}
    metadata = {"huggingface": json.dumps({"info": {"features": features}})}
    tags = pa.array([[*map(NAMES.index, TAGS)]] * rows, pa.list_(pa.int8()))
    columns = {"id": range(rows), "tokens": [E.split()] * rows, "ner_tags": tags}
    return pa.table(columns | {"fr": [F] * rows}, metadata=metadata)


def test_parquet_keeps_its_columns_types_and_names(ibm1, model):
    pq.write_table(table := hugging_face_table(10_001), "in.parquet")
    foreign = write("fr", "voit la voiture\n" + f"{F}\n" * 10_000)
    options = "--foreign", foreign, "--min-confidence", 0.3, "--out"
    assert "as parquet" not in ibm1("project", model, "in.parquet", *options, "o.txt").err
    found = pq.read_table("o.txt")
    assert found.schema.metadata == table.schema.metadata
    assert found["ner_tags"].type.value_type == pa.int8()
    wanted = [row | {"tokens": F.split()} for row in table.to_pylist()[1:]]
    assert found.drop_columns("confidences").to_pylist() == wanted
    assert ibm1("project", model, "in.parquet", *options, "o.jsonl", status=2).err


@pytest.mark.parametrize("kind", [list, pandas.DataFrame, polars.DataFrame, pa.Table.from_pylist])
def test_records_with_their_own_translations(model, kind):
    rows = [{"tokens": E.split(), "tags": TAGS, "fr": x} for x in ("voit la voiture", F)]
    found = ibm1_spark.load(model).project(kind(rows), columns="tokens,fr", min_confidence=0.3)
    assert type(found) is type(kind(rows))
    [row] = found if kind is list else pa.table(found).select(range(6)).to_pylist()
    assert len(row.pop("fr_confidences")) == 2
    assert row == rows[1] | {"fr_tokens": F.split(), "fr_tags": TAGS}


def test_examples_teach_a_convention(ibm1, model):
    """The translators take the article into a thing, though the source does not."""
    sources, targets, pairs = [], [], [x for x in sentence_pairs(1, 200) if "the" in x[0]]
    for e, f in pairs:
        for text, own, article in ((e, sources, "the"), (f, targets, "la")):
            words = text.removesuffix(" .").split()
            first = words.index(article) + (article == "the")
            marked = [f"{x}/{'BI'[k > 0]}-X" for k, x in enumerate(words[first:])]
            own.append(" ".join([*words[:first], *marked, *["."] * text.endswith(".")]))
    given = write("in", conll(*sources[40:])), "--foreign", write("gold", conll(*targets[40:]))
    examples = "--examples", write("x.en", conll(*sources[:40]))
    more = "--examples-foreign", write("x.fr", conll(*targets[:40]))
    for options, f1 in (((), 0), ((*examples, *more), 1)):
        ibm1("project", model, *given, *options, "--out", "out", "--overwrite")
        assert json.loads(ibm1("evaluate", "out", "gold", "--json").out)["f1"] == f1
    assert "give --examples-foreign" in ibm1("project", model, *given, *examples, status=2).err


def test_evaluate_counts_exact_spans(ibm1):
    gold = write("gold", conll("a/B-X b/I-X c/B-Y", "d/B-X e/B-Y"))
    found = write("found", conll("a/B-X b c/B-Y", "d/B-Y e"))
    wanted = "precision 33.33%  recall 25.00%  F1 28.57%  on 4 gold spans in 2 sentences\n"
    assert ibm1("evaluate", found, gold).out == wanted
    other = write("other", conll("a b c", "d f"))
    assert (
        "other, line 5: the text is not that of gold" in ibm1("evaluate", other, gold, status=2).err
    )
    assert "gold, line 5" in ibm1("evaluate", write("short", conll("a b c")), gold, status=2).err


@pytest.mark.encoder
def test_labels_with_an_encoder(ibm1, model, tiny_encoder):
    given = write("in", conll(SOURCE)), "--foreign", write("fr", F), "--encoder", tiny_encoder
    assert ibm1("project", model, *given).out == conll(TARGET)
    given = write("in", conll(SOURCE)), "--foreign", write("en", E), "--encoder", tiny_encoder
    assert ibm1("project", *given).out == conll(SOURCE)


@pytest.mark.parametrize("first", [0, 1])
def test_a_first_column_that_counts_is_no_word(toy_project, first):
    def rows(words, labels):
        numbered = enumerate(zip(words.split(), labels.split(), strict=True), first)
        return "".join(f"{k}\t{word}\t{label}\n" for k, (word, label) in numbered) + "\n"

    write("a.conll", rows("the red car", "O B-COL O") * 2)
    result = toy_project("a.conll", "--foreign", write("fr", "la voiture rouge\n" * 2))
    assert result.out == rows("la voiture rouge", "O O B-COL") * 2
