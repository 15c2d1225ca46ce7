"""`project` reads what `align` reads, and writes it back with all else as it was."""

import gzip
import json
import tarfile
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from builders import json_lines, parquet
from helpers import write
from marked_text import conll, sentence_pairs

import ibm1_spark
from ibm1_spark.commands.project.marked_corpus import MarkedCorpus, for_marked_text
from ibm1_spark.corpus.opening import open_corpus
from ibm1_spark.options.reading import Reading
from ibm1_spark.storage.scratch import Scratch

E, F, TAGGED = "the <b>red</b> car", "la voiture rouge", "la voiture <b>rouge</b>"
LINKED = '<a href="x,y">'
UNIT = '<tuv xml:lang="{}"><seg>{}</seg></tuv>'
PO = 'msgid ""\nmsgstr "Language: fr\\n"\n\n#: a.c\nmsgid "{e}\\n"\nmsgstr "{f}\\n"\n'


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    rows = ({"en": e, "fr": f} for e, f in sentence_pairs(0, 600))
    corpus = write(folder / "corpus.jsonl", json_lines(rows))
    ibm1_spark.train(corpus, model="hmm", tokenize=True, inline_tags=True).save(folder / "model")
    return folder / "model"


@pytest.fixture
def project(ibm1, model):
    return lambda *arguments, **more: ibm1("project", model, *arguments, **more)


@pytest.mark.parametrize(
    ("name", "template", "options"),
    [
        ("c.tsv", "fr\ten\n{f}\t{e}\n", ["--columns", "en,fr"]),
        ("c.tsv", "\ufefffr\ten\r\n{f}\t{e}\r\n", []),
        ("c.tsv", "1\t{e}\t{f}\n2\t{e}\t{f}", ["--columns", "2,3"]),
        ("c.tsv", "id\ten\tfr\tscore\n1\t{e}\t{f}\t0.5\n\n2\t{e}\t{f}\t\n", []),
        ("c.csv", 'note,en,fr\n"a ""b"",\nc",{e},"{f}"\r\n,{e},{f}\r\n', ["--columns", "en,fr"]),
        ("c.csv", "sep=;\nfr;en\n{f};{e}\n", []),
        ("c.txt", "{e}\n{f}\n\n{e}\n{f}\n\n", []),
        ("c.txt", "{e}\n{f}\n{e}\n{f}\n", ["--input-format", "alternating"]),
        ("c.txt", "7 ||| {e} ||| {f} ||| 0.5\n8 ||| {e} ||| {f} ||| 0.25\n", []),
        ("c.jsonl", '{{"id": 1, "translation": {{"fr": "{f}", "en": "{e}"}}}}\n\n', []),
        ("c.json", '[\n{{"translation": {{"en": "{e}", "fr": "{f}"}}, "n": 2}}\n]\n', []),
        ("c.po", PO, []),
    ],
)
def test_only_the_translation_changes(project, name, template, options):
    given = write(name, template.format(e=E, f=F))
    project(given, *options, "--out", "out")
    assert Path("out").read_bytes().decode() == template.format(e=E, f=TAGGED)


def test_a_cell_that_gets_quotes_or_commas_is_quoted(project):
    source = f"the {LINKED}red</a> car".replace('"', '""')
    wanted = f"la voiture {LINKED}rouge</a>".replace('"', '""')
    found = project(write("c.csv", f'en,fr\n"{source}",{F}\n')).out
    assert found == f'en,fr\n"{source}","{wanted}"\n'


def test_the_side_that_has_the_tags_gives_them(project):
    table = "en\tfr\n{}\tla voiture <b>rouge</b>\n"
    assert project(write("c.tsv", table.format("the red car"))).out == table.format(E)


def test_parquet_keeps_its_other_columns_and_their_types(project):
    times = pa.array([1, 2**60 + 1], pa.timestamp("ns"))
    table = pa.table(
        {"translation": [{"en": E, "fr": F}] * 2, "seen": times, "raw": [b"\xff", None]}
    )
    pq.write_table(table, "c.parquet")
    project("c.parquet", "--out", "out.parquet")
    wanted = table.set_column(0, "translation", pa.array([{"en": E, "fr": TAGGED}] * 2))
    assert pq.read_table("out.parquet").equals(wanted)


def test_a_folder_of_parts_goes_in_and_comes_out(project, ibm1):
    for k in range(2):
        write(f"in/part-0000{k}-of-00002.tsv.gz", gzip.compress(f"en\tfr\n{E}\t{F}".encode()))
    assert project("in").lines == ["en\tfr", *[f"{E}\t{TAGGED}"] * 2]
    project("in", "--parts", "--out", "out.tsv", "--review", "doubts")
    parts = [path.read_text() for path in sorted(Path("out.tsv").iterdir())]
    assert parts == [f"en\tfr\n{E}\t{TAGGED}\n"] * 2
    write("in/part-00001-of-00002.tsv.gz", gzip.compress(f"{E} ||| {F}\n".encode()))
    assert "cannot be written back as one" in project("in", status=2).err


def test_labels_in_parts_of_two_formats(project):
    for k in range(2):
        write(f"en/part-{k}.parquet", parquet([{"tokens": ["red", "car"], "tags": ["B-C", "O"]}]))
        write(f"fr/part-{k}.conll", conll("voiture rouge"))
    project("en", "--foreign", "fr", "--out", "out.parquet", "--parts", "--as-is", "copies")
    assert pq.read_table("out.parquet")["tags"].to_pylist() == [["O", "B-C"]] * 2


def test_keys_are_no_words_unless_the_user_says_so(project):
    write("en", f"s1\t{E}\ns2\t{E}\n")
    answer = project("en", "--foreign", write("fr", f"s1\t{F}\ns2\t{F}\n"))
    assert answer.lines == [f"s1\t{TAGGED}", f"s2\t{TAGGED}"] and "removed the key" in answer.err
    assert "removed the key" not in project("en", "--foreign", "fr", "--as-is", "keys").err


def test_the_encoding_is_the_one_that_is_given(project):
    given = write("c", f"Anna buys {E} ||| Anne achète {F}\n".encode("cp850"))
    assert project(given, "--encoding", "cp850").out.endswith(f"Anne achète {TAGGED}\n")


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("c.tsv", "{e}\t{f}", f"{E}\tla\tvoiture rouge"),
        ("c.txt", "{e} ||| {f}", "no bars"),
        ("c.jsonl", '{{"translation": {{"en": "{e}", "fr": "{f}"}}}}', '{"translation": '),
    ],
)
def test_a_bad_line_is_named_or_stays_in_its_place(project, name, good, bad):
    write(name, "\n".join([good.format(e=E, f=F), bad, good.format(e=E, f=F), ""]))
    assert f"{name}, line 2" in project(name, status=2).err
    done = good.format(e=E, f=TAGGED)
    assert project(name, "--on-error", "skip").lines == [done, bad, done]


def test_lines_that_start_with_a_comment_are_no_document(project):
    write("en", f"<!-- note -->{E}\n{E}\n")
    assert project("en", "--foreign", write("fr", f"{F}\n{F}\n")).lines == [
        f"<!-- note -->{TAGGED}",
        TAGGED,
    ]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("c.txt", f"{E}\n{E}\n"),
        ("c.tsv", conll("red/B-C car")),
        ("c.jsonl", json.dumps({"tokens": ["red"], "tags": ["B-C"]})),
        ("c.jsonl", json.dumps({"text": "red car", "note": "by me", "label": [[0, 3, "C"]]})),
    ],
)
def test_one_side_is_never_taken_for_two(project, name, content):
    assert "--foreign" in project(write(name, content), status=2).err


def test_a_memory_of_three_languages_is_read_in_the_models(project, ibm1):
    units = [UNIT.format("en", "a car") + UNIT.format("de", "ein Auto")]
    units += [UNIT.format("en", "the <hi>red</hi> car") + UNIT.format("fr", F)]
    units[1] += UNIT.format("de", "das rote Auto")
    body = "".join(f"<tu>{unit}</tu>\n" for unit in units)
    memory = f'<tmx version="1.4"><header srclang="en"/><body>\n{body}</body></tmx>\n'
    assert project(write("c.tmx", memory)).out == memory.replace("rouge", "<hi>rouge</hi>")
    ibm1_spark.train(sentence_pairs(0, 50), model="hmm").save("nameless")
    assert "--columns" in ibm1("project", "nameless", "c.tmx", status=2).err
    assert "drop --parts" in project("c.tmx", "--parts", "--out", "out", status=2).err


def written_back(path):
    settings = for_marked_text(Reading())
    with Scratch() as scratch:
        files = MarkedCorpus.of(open_corpus(str(path), settings, scratch), settings, None).files
        batches = (list(split.read().records()) for split in files.splits(3))
        form = files.bitexts[0].writer
        return b"".join(form.rewritten(some, [x.f for x in some], 1) for some in batches)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_document_is_written_back_byte_for_byte(tmp_path, encoding):
    segments = '<mrk mtype="seg" mid="{}">é &#1;\x02</mrk> <mrk mtype="seg" mid="{}" a=">"/>'
    unit = f"<trans-unit><source/><seg-source>{segments.format(1, 2)}</seg-source>"
    unit += f"<!-- <target> --><target >{segments.format(2, 1)}</target\r\n></trans-unit>"
    text = f'<?xml version="1.0" encoding="{encoding.removesuffix("-sig")}"?>\r\n<xliff>'
    text += f'<file source-language="en" target-language="fr">{unit * 5}</file></xliff><!---->\n'
    assert written_back(write(tmp_path / "c.xlf", text.encode(encoding))) == text.encode(encoding)


def test_other_tools_documents_come_back_the_same_or_are_refused_by_name(shared, tmp_path):
    with tarfile.open(shared / "gold" / "public-files.tar.xz") as files:
        files.extractall(tmp_path, filter="data")
    same = 0
    for path in tmp_path.rglob("*"):
        if path.is_file() and path.suffix.lower().endswith((".tmx", ".xlf", "xliff")):
            try:
                assert written_back(path) == path.read_bytes(), path
                same += 1
            except ibm1_spark.InputError as refusal:
                assert str(refusal).startswith(str(path))
    assert same > 100
