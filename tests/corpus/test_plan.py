"""What is decided about a corpus's files drops no data, and is printed and saved."""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from builders import workbook
from helpers import links_in, metrics_in, read_pairs, write

GERMAN = {"src": ["the dog", "the cat"], "tgt": ["der Hund", "die Katze"]}
FRENCH = {"src": ["the dog", "the cat"], "tgt": ["le chien", "le chat"]}
BODY = "the red car\tel coche rojo\nthe big house\tla casa grande\n"


def test_the_plan_is_printed_and_saved_with_the_warnings(train):
    write("c/a.tsv", "de\ten\nJa, der Hund.\tYes, the dog.\n\tAlone.\n")
    write("c/README.md", "These are the pairs of a test.\n")
    said = train("c").err
    assert "c/a.tsv: read as tsv, in utf-8; line 1 is the header" in said
    assert "c/README.md: passed over" in said
    assert "e is raw text and f is raw text" in said
    metrics = metrics_in("run")
    [file] = metrics["plan"]["files"]
    assert file == {
        "names": ["c/a.tsv"],
        "format": "tsv",
        "encodings": ["utf-8"],
        "header_lines": 1,
        "columns": ["de", "en"],
    }
    assert list(metrics["plan"]["passed_over"]) == ["c/README.md"]
    [warning] = metrics["warnings"]
    assert "skipped 1 pair" in warning and warning in said


def test_two_language_pairs_in_a_column_are_refused(train):
    columns = {name: GERMAN[name] + FRENCH[name] for name in GERMAN}
    pq.write_table(pa.table(columns | {"lang": ["en-de"] * 2 + ["en-fr"] * 2}), "c.parquet")
    assert "the column 'lang' (en-de, en-fr)" in train("c.parquet", status=2).err
    train("c.parquet", "--accept", "mixed")
    pq.write_table(pa.table(columns | {"lang": ["en-de"] * 4}), "one.parquet")
    assert train("one.parquet", "-q", out="one").err == ""


def test_two_language_pairs_in_partitions_are_refused(train):
    for language, columns in (("de", GERMAN), ("fr", FRENCH)):
        Path(f"c/lang={language}").mkdir(parents=True)
        pq.write_table(pa.table(columns), f"c/lang={language}/part-0.parquet")
    assert "'lang'" in train("c", status=2).err
    train("c/lang=de")


def test_two_language_pairs_in_a_csv_file_are_refused(train):
    write("c.csv", "source,target,language\nthe dog,der Hund,de\nthe dog,le chien,fr\n")
    assert "'language'" in train("c.csv", status=2).err


@pytest.mark.parametrize(
    "name",
    [
        "sources.txt",
        "news (2019).txt",
        "news (2).txt",
        "news - Copy.txt",
        "notes.txt",
        "license.txt",
    ],
)
def test_no_file_of_pairs_is_dropped_for_its_name(train, name):
    write("c/news.txt", "the dog ||| le chien\n")
    write(f"c/{name}", "the cat ||| le chat\na car ||| une voiture\n")
    train("c")
    assert len(links_in("run")) == 3


@pytest.mark.parametrize(
    "first", ["No\tNo", "Yes\tSí", "OK\tOK", "Hello\tHola", "Text\tText", "It is\tNo es"]
)
def test_a_short_first_pair_is_no_header(tmp_path, first):
    assert len(read_pairs(write(tmp_path / "c.tsv", f"{first}\n{BODY}"))) == 3


@pytest.mark.parametrize("first", ["en\tes", "English\tSpanish", "source\ttarget", "Quelle\tZiel"])
def test_a_header_names_two_languages_or_known_fields(tmp_path, first):
    assert len(read_pairs(write(tmp_path / "c.tsv", f"{first}\n{BODY}"))) == 2


@pytest.mark.parametrize(
    ("encoding", "sentences"),
    [
        ("cp1250", ["Lahko noč.", "Hiša je zelo velika.", "Čaj je še vroč."]),
        ("mac_roman", ["Le café est très chaud.", "L'été est déjà là.", "Où est la forêt ?"]),
        ("cp1251", ["Спокойной ночи.", "Дом очень большой.", "Чай ещё горячий."]),
        ("shift_jis", ["おやすみなさい。", "家はとても大きいです。", "お茶はまだ熱いです。"]),
        ("big5", ["晚安。", "這棟房子非常大。", "茶還是熱的。"]),
        ("euc_kr", ["안녕히 주무세요.", "집이 아주 큽니다.", "차가 아직 뜨겁습니다."]),
    ],
)
def test_three_lines_in_a_legacy_encoding(tmp_path, encoding, sentences):
    english = ["Good night.", "The house is very big.", "The tea is still hot."]
    text = "".join(f"{e} ||| {f}\n" for e, f in zip(english, sentences, strict=True))
    found = read_pairs(write(tmp_path / "c", text.encode(encoding)))
    assert [" ".join(f) for _, f in found] == sentences


def test_a_workbook_with_text_on_two_sheets_is_refused(train):
    write("c.xlsx", workbook(A=[("the dog", "le chien")], B=[("a cat", "un chat")] * 2))
    assert "--sheet" in train("c.xlsx", status=2).err
    train("c.xlsx", "--sheet", "B")
    assert len(links_in("run")) == 2
