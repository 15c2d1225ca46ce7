"""Inputs and runs that could end with exit 0 and a wrong result."""

import json
import os
import random
import re
import subprocess
from pathlib import Path

import pandas
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from builders import json_lines, parquet, tmx
from helpers import (
    COMMAND,
    FRENCH,
    links_in,
    metrics_in,
    read_pairs,
    translated_pairs,
    write,
    write_links,
    write_pairs,
)

import ibm1_spark
from ibm1_spark import jobs
from ibm1_spark.kernels import cache
from ibm1_spark.language.names import as_tag, language_of
from ibm1_spark.language.subwords import joined
from ibm1_spark.ml import WordAligner, WordAlignerModel

PAIRS = [(" ".join(e), " ".join(f)) for e, f in read_pairs(FRENCH)]
RECORDS = [{"en": e, "fr": f} for e, f in PAIRS[:8]]
GOLD = ["0-0 1-1", "0-1 1-0 2-2", "", "0-0 3-2"]


@pytest.fixture(scope="module")
def m(tmp_path_factory):
    folder = tmp_path_factory.mktemp("m")
    table = write(folder / "c.tsv", "".join(f"{e}\t{f}\n" for e, f in [("en", "fr"), *PAIRS]))
    ibm1_spark.train(table, out=folder / "m", model="hmm")
    return folder / "m"


@pytest.fixture
def links(ibm1, m):
    """Of RECORDS."""
    return ibm1("align", m, write("plain.jsonl", json_lines(RECORDS))).out


@pytest.mark.parametrize("suffix", ["tsv", "jsonl", "parquet"])
@pytest.mark.parametrize(
    ("name", "key"), [("id", "12{}"), ("ref", "doc{}-s1"), ("page", "http://x/{}")]
)
def test_columns_of_keys_are_not_taken_for_the_languages(ibm1, m, links, suffix, name, key):
    rows = [
        {f"en_{name}": key.format(k), f"fr_{name}": key.format(k + 50), "source": e, "target": f}
        for k, (e, f) in enumerate(PAIRS[:8])
    ]
    table = "".join("\t".join(row) + "\n" for row in [rows[0], *(x.values() for x in rows)])
    content = {"tsv": table, "jsonl": json_lines(rows), "parquet": parquet(rows)}[suffix]
    assert ibm1("align", m, write(f"c.{suffix}", content)).out == links


def test_id_is_indonesian_only_where_it_holds_sentences(train):
    train(write("a.jsonl", json_lines({"id": f, "url": "http://x", "en": e} for e, f in PAIRS)))
    assert json.loads(Path("run/model/model.json").read_text())["sides"] == ["en", "id"]
    keyed = write("b.jsonl", json_lines({"id": f"s{k}", "en": e} for k, (e, _) in enumerate(PAIRS)))
    assert "'id' holds keys" in train(keyed, out="other", status=2).err


@pytest.mark.parametrize(
    ("name", "language", "tag"),
    [
        *[
            ("ell", "el", "el"),
            ("gre", "el", "el"),
            ("text_ell", "el", "el"),
            ("Greek", "el", "el"),
        ],
        *[("zho_Hant", "zh", "zh-Hant"), ("pt_BR", "pt", "pt-BR"), ("yor_Latn", "yo", "yo-Latn")],
        *[("url", None, None), ("src", None, None), ("source", None, None)],
    ],
)
def test_languages_and_their_tags(name, language, tag):
    assert (language_of(name), as_tag(name)) == (language, tag)


def aer(ibm1, lines, gold=GOLD, *options):
    files = (
        write(name, "".join(f"{x}\n" for x in own)) for name, own in (("a", lines), ("g", gold))
    )
    answer = ibm1("evaluate", *files, "--json", *options)
    return json.loads(answer.out)["aer"], answer.err


@pytest.mark.parametrize(
    ("line", "first"),
    [
        ("A-{}\t{}", 0),
        ("{}\t{}", 0),
        ("{}\t{}", 1),
        ("{} ||| {}", 1),
        ('{{"id": {}, "links": "{}"}}', 0),
    ],
)
def test_a_lines_number_says_which_pair_it_is(ibm1, line, first):
    assert aer(ibm1, [line.format(k + first, GOLD[k]) for k in (3, 0, 2, 1)]) == (0, "")


def test_fairseqs_whole_output(ibm1):
    own = [f"S-{k}\tx\nH-{k}\t-0.5\ty\nA-{k}\t{GOLD[k]}" for k in (3, 1, 0)]
    assert aer(ibm1, ["2024-01-01 | INFO | loading", *own])[0] == 0


def test_links_with_keys_are_not_paired_with_a_corpus_in_silence(ibm1):
    corpus, links = write("c", "a ||| x\nb ||| y\n"), write("l", "s-9\t0-0\ns-4\t0-0\n")
    assert "l: has keys, but goes with the corpus by" in ibm1("phrases", corpus, links).err


def test_keys_match_links_to_gold(ibm1):
    keyed = [f"doc{k % 2}-s{k}\t{links}" for k, links in enumerate(GOLD)]
    assert aer(ibm1, keyed[::-1], keyed) == aer(ibm1, keyed, keyed[1:2] + keyed[3:]) == (0, "")
    assert "only this file has keys" in aer(ibm1, keyed)[1]
    write("a", "\n".join(keyed[:3]))
    assert (
        "has no pair 'doc1-s3'" in ibm1("evaluate", "a", write("g", "\n".join(keyed)), status=2).err
    )
    assert (
        "in line 1 too" in ibm1("evaluate", write("a", "A-1\t0-0\nA-1\t1-1\n"), "g", status=2).err
    )


def test_links_that_count_from_one(ibm1):
    shifted = [re.sub(r"\d", lambda digit: str(int(digit[0]) + 1), line) for line in GOLD]
    assert aer(ibm1, shifted, GOLD, "--one-based") == (0, "")
    assert "--one-based or --zero-based" in ibm1("evaluate", "a", "g", status=2).err


@pytest.mark.parametrize("weight", ["-.913", "-0.5", "-1.0", ":0.5"])
def test_links_with_confidences(ibm1, weight):
    assert aer(ibm1, [re.sub(r"(\d-\d)", rf"\1{weight}", line) for line in GOLD])[0] == 0


def test_a_runs_folder_stands_for_its_links(ibm1, m):
    own = m / "alignments.txt"
    assert "AER 0.00%" in ibm1("evaluate", m, own).out
    assert ibm1("symmetrize", m, m).out == own.read_text()
    assert ibm1("phrases", FRENCH, m).out == ibm1("phrases", FRENCH, own).out != ""


@pytest.mark.parametrize(("indent", "encoding"), [(None, "utf-8"), (2, "utf-8-sig"), (1, "utf-16")])
def test_a_json_array(ibm1, m, links, indent, encoding):
    data = json.dumps(RECORDS, indent=indent, ensure_ascii=False).encode(encoding)
    assert ibm1("align", m, write("c.json", data)).out == links
    assert ibm1("align", m, "-", stdin=data).out == links


def test_a_json_array_names_the_line_of_a_fault(ibm1, m):
    text = json.dumps([*RECORDS[:2], {"en": "a"}], indent=1)
    assert "c.json, line 10: no field 'fr'" in ibm1("align", m, write("c.json", text), status=2).err
    assert (
        "line 10: the JSON array is damaged"
        in ibm1("align", m, write("c.json", text[:130]), status=2).err
    )


def test_punctuation_without_a_word_mark_is_a_word(ibm1, m, train):
    pieces = write("pieces", "▁the ▁red ▁car . ||| ▁la ▁voiture ▁rouge .\n")
    in_words = ibm1("align", m, "-", stdin=b"the red car . ||| la voiture rouge .\n").out
    assert ibm1("align", m, pieces, "--subwords", "sentencepiece").out == in_words
    assert in_words.endswith(" 3-3\n")
    marked = [[re.sub(r"(?<!\S)(?=\w)", "▁", side).split() for side in pair] for pair in PAIRS]
    train(write_pairs("marked", marked), "--model", "hmm", "--subwords", "sentencepiece")
    assert links_in("run") == links_in(m)


@pytest.mark.parametrize(
    ("kind", "pieces", "words"),
    [
        ("sentencepiece", '▁ " L \' ho mme ," ▁( 1 ).', '" L \' homme ," ( 1 ).'),
        ("bpe", '"@@ e@@ -@@ mail@@ .@@ "', '" e-mail . "'),
        ("wordpiece", "car ##s ##. ok", "cars . ok"),
    ],
)
def test_where_punctuation_parts_words(kind, pieces, words):
    [text], counts = joined([pieces.split()], kind, True, True)
    assert (text, sum(counts)) == (words, len(pieces.split()))


@pytest.mark.parametrize("mark", ["\xad", "\u200e", "\u200b"])
def test_links_count_the_pieces_as_they_were_given(ibm1, m, mark):
    pieces = write("pieces", f"▁the {mark} ▁red ▁car ||| ▁la ▁voi {mark} ture ▁rouge\n")
    assert ibm1("align", m, pieces, "--subwords", "sentencepiece").out == "0-0 2-4 3-1 3-3\n"


def warnings_of(caplog, pairs, **options):
    caplog.clear()
    ibm1_spark.train(pairs, iterations=0, **options)
    return caplog.text


@pytest.mark.parametrize("partitions", [1, 5, 12])
def test_a_slip_that_is_made_good_later(caplog, partitions):
    e, f = map(list, zip(*translated_pairs(0, 6000)[0], strict=True))
    f[2000:3000] = f[2001:3001]
    pairs = list(zip(e, f, strict=True))
    with pytest.raises(ibm1_spark.InputError, match="--accept drift"):
        ibm1_spark.train(pairs, partitions=partitions)
    said = warnings_of(caplog, pairs, partitions=partitions, accept="drift")
    first, last = map(int, re.search(r"line (\d+): from about here to line (\d+)", said).groups())
    assert abs(first - 2000) < 30 and abs(last - 3000) < 30


@pytest.mark.parametrize("partitions", [1, 4])
@pytest.mark.parametrize("lost", [1, 7])
def test_a_side_that_lacks_its_first_lines_is_refused(lost, partitions):
    e, f = zip(*translated_pairs(0, 300)[0], strict=True)
    with pytest.raises(ibm1_spark.InputError, match="lost or gained"):
        ibm1_spark.train(zip(e, f[lost:], strict=False), partitions=partitions)


@pytest.mark.parametrize("seed", range(5))
def test_lengths_that_never_fit_may_be_the_kind_of_text(caplog, seed):
    rng = random.Random(seed)
    pairs = [("a " * rng.randint(1, 20), "x " * rng.randint(1, 20)) for _ in range(400)]
    assert "lengths are unrelated" in warnings_of(caplog, pairs)


@pytest.mark.parametrize("key", [sum, max, min])
def test_a_sorted_corpus_has_no_slip(caplog, key):
    rng = random.Random(0)
    lengths = [(n, max(n + rng.randint(-3, 3), 1)) for n in rng.choices(range(2, 14), k=30_000)]
    pairs = [("a " * n, "x " * m) for n, m in sorted(lengths, key=key)]
    assert "lost or gained" not in warnings_of(caplog, pairs)


@pytest.mark.parametrize("separator", ["|", "||", "=>", "->"])
def test_two_lines_that_were_read_as_one_pair(ibm1, separator):
    text = f"house {separator} maison\ncat {separator} chat\n"
    assert (
        f"both sides have a '{separator}'"
        in ibm1("explain", write("c", text), "--iterations", 0, status=2).err
    )


def test_language_tags_are_kept(ibm1, train, m):
    train(write("c.jsonl", json_lines([{"zho_Hans": "这 是 书", "zho_Hant": "這 是 書"}] * 3)))
    ibm1("filter", "run", "c.jsonl", "--keep", 1, "--out", "kept.tmx")
    assert set(re.findall('xml:lang="(.*?)"', Path("kept.tmx").read_text())) == {
        "zh-Hans",
        "zh-Hant",
    }
    regional = re.sub(r'lang="fr[^"]*"', 'lang="fr-CA"', tmx(PAIRS[:3]))
    ibm1("filter", m, write("c.tmx", regional), "--keep", 1, "--out", "kept.jsonl")
    assert "fr-CA" in json.loads(Path("kept.jsonl").read_text().splitlines()[0])


def test_each_language_goes_to_the_file_named_for_it(ibm1, m):
    e, f = (write(f"c.{x}", "".join(f"{row[x]}\n" for row in RECORDS)) for x in ("en", "fr"))
    outs = ["--out", "clean.fr", "--out-foreign", "clean.en"]
    assert "as their names say" in ibm1("filter", m, e, "--foreign", f, "--keep", 1, *outs).err
    assert Path("clean.en").read_text() == e.read_text() != Path("clean.fr").read_text()


@pytest.mark.parametrize("out", ["kept.txt", "kept.jsonl"])
def test_keys_survive_a_change_of_format(ibm1, m, out):
    e, f = (
        write(x, "".join(f"s{k}\t{row[x]}\n" for k, row in enumerate(RECORDS))) for x in RECORDS[0]
    )
    ibm1("filter", m, e, "--foreign", f, "--keep", 1, "--out", out)
    assert all(f"s{k}" in line for k, line in enumerate(Path(out).read_text().splitlines()))
    assert read_pairs(out) == read_pairs(e, foreign=f)


def test_values_that_a_format_does_not_have(ibm1, m):
    empty = write("c.jsonl", json_lines(row | {"meta": {}} for row in RECORDS))
    ibm1("filter", m, empty, "--keep", 1, "--out", "kept.parquet")
    kept = pq.read_table("kept.parquet").drop_columns(["score", "kept", "reason"])
    assert kept.to_pylist() == [row | {"meta": "{}"} for row in RECORDS]
    odd = [row | {"x": float("nan"), "y": [float("inf")]} for row in RECORDS]
    pq.write_table(pa.Table.from_pylist(odd), "c.parquet")
    ibm1("filter", m, "c.parquet", "--keep", 1, "--out", "kept.jsonl")
    assert Path("kept.jsonl").read_text().count('"x": null, "y": [null]') == 8


def test_the_tokens_beside_the_links_are_theirs(ibm1, m):
    marked = "the \u200e red car ||| la voiture rouge\n".encode()
    ibm1("align", m, "-", "--out", "X", stdin=marked)
    assert Path("X.tokenized").read_text() == "the red car ||| la voiture rouge\n"
    assert "--tokenized FILE" in ibm1("align", m, "-", stdin=marked).err
    ibm1("align", m, "X.tokenized", "--out", "X", "--overwrite")
    assert Path("X.tokenized").exists()
    ibm1("align", m, FRENCH, "--out", "X", "--overwrite")
    assert not Path("X.tokenized").exists()


@pytest.mark.parametrize("suffix", ["html", "pdf", "docx"])
def test_a_name_that_promises_another_format(ibm1, m, suffix):
    assert "cannot be written as" in ibm1("lexicon", m, "--out", f"terms.{suffix}", status=2).err


def with_closed_pipe(*arguments):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer) as pipe:
        return subprocess.run([*COMMAND, *map(str, arguments)], stdout=pipe, stderr=pipe).returncode


def test_a_closed_pipe_never_hides_a_missing_output(m, tmp_path):
    assert with_closed_pipe("train", FRENCH, "--engine", "local", "--out", tmp_path / "run") == 0
    assert len(links_in(tmp_path / "run")) == len(PAIRS)
    assert with_closed_pipe("filter", m, FRENCH, "--scores", "--out", tmp_path / "kept") == 141


@pytest.mark.parametrize("option", ["--alignments", "--gold"])
def test_resume_notices_an_edited_file(train, option):
    train(FRENCH, option, write_links("given", [{(0, 0)}] * len(PAIRS)), "--iterations", 1)
    assert "finished already" in train(FRENCH, option, "given", "--iterations", 1, "--resume").err
    write_links("given", [{(0, 1)}] * len(PAIRS))
    said = train(FRENCH, option, "given", "--iterations", 1, "--resume", status=2).err
    assert f"other content than {option} given has now" in said


def test_resume_notices_another_model_to_start_from(train):
    train(FRENCH, "--iterations", 1, out="first")
    new = write("new", "a newword ||| un motneuf\n")
    train(new, "--start-from", "first", "--iterations", 1)
    train(FRENCH, "--iterations", 2, "--overwrite", out="first")
    again = train(new, "--start-from", "first", "--iterations", 1, "--resume", status=2)
    assert "--start-from first" in again.err


def test_resume_with_overwrite_starts_again(train):
    saved = Path(__file__).parents[1] / "models" / "v3"
    subprocess.run(["cp", "-r", saved / "interrupted-ibm2", "run"], check=True)
    assert "starts again" in train(saved / "corpus.txt", "--resume", "--overwrite").err
    assert len(metrics_in("run")["iterations"]) == 20


def test_spark_mls_params():
    stage = WordAligner(model="hmm")
    assert stage.getMaxIter() is None and WordAligner().getMaxIter() == 20
    assert "default: by the corpus's size" in stage.explainParam("maxIter")
    assert (WordAligner.maxIter.name, WordAlignerModel.outputCol.name) == ("maxIter", "outputCol")
    assert stage.maxIter.parent == stage.uid


def test_python_has_the_commands_options_and_checks(m, tmp_path):
    assert ibm1_spark.load(m, tokenize=True).align("the car.", "la voiture.").e == [
        "the",
        "car",
        ".",
    ]
    [long] = ibm1_spark.load(m, max_length=2).align_corpus([("the red car", "la voiture rouge")])
    assert long.links == []
    with pytest.raises(ibm1_spark.InputError, match="--min-probability from 0 to 1"):
        ibm1_spark.load(m).lexicon(min_probability=7)
    jobs.align(m, FRENCH, out=tmp_path / "links", symmetrize="intersect")
    assert jobs.evaluate(tmp_path / "links", m)["precision"] > 0.95
    with pytest.raises(ibm1_spark.InputError, match="exists; give --overwrite"):
        jobs.align(m, FRENCH, out=tmp_path / "links")


@pytest.mark.parametrize("value", ["-1e9", "-inf"])
def test_a_negative_number_is_a_value(ibm1, m, value):
    assert "kept 56 of" in ibm1("filter", m, FRENCH, "--min-score", value, "--out", "kept").err


def test_a_cache_folder_of_another_users(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(os, "getuid", lambda: tmp_path.stat().st_uid + 1)
    assert cache._cache_folder() is None
    assert caplog.messages == [
        f"NUMBA_CACHE_DIR, {tmp_path}, is not used: it is another user's, and cached code is run"
    ]


def test_as_is_holds_for_pandas_and_for_tune(m):
    marked = [(f"\u200e {e}", f) for e, f in PAIRS]
    aligner, frame = ibm1_spark.load(m), pandas.DataFrame(marked, columns=["en", "fr"])
    kept = [one.links for one in aligner.align_corpus(marked, as_is="marks")]
    assert list(aligner.align_corpus(frame, as_is="marks").links) == kept
    assert kept != list(aligner.align_corpus(frame).links)
    assert aligner.tune(marked, kept, as_is="marks").metrics["aer_before"] == 0
