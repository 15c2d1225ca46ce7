"""CoNLL-U as its specification has it, and CoNLL's comments. The sentences are model-written."""

import json
from pathlib import Path

import pytest
from helpers import write
from marked_text import conll

from ibm1_spark.corpus.formats.conllu import words_of


def conllu(*rows):
    """Each row is an ID, a form and its MISC."""
    cells = ([number, form, "_", "X", *["_"] * 5, misc] for number, form, misc in rows)
    return "".join("\t".join(row) + "\n" for row in cells) + "\n"


def written(*rows):
    return conllu(*rows).replace("\tX\t", "\t_\t")


FRENCH = "Anne voit la voiture rouge\n"


@pytest.mark.parametrize("name", ["fr.conllu", "fr.txt"])
def test_only_the_words_of_a_translation_are_aligned(toy_project, name):
    numbers = ["1", "2-3", "2", "3", "3.1", "4", "5"]
    forms = ["Anne", "voila", "voit", "la", "voit", "voiture", "rouge"]
    write(
        name, "# text = x\n" + conllu(*((k, x, "_") for k, x in zip(numbers, forms, strict=True)))
    )
    write("en.conll", conll("Anna/B-PER sees the red/B-COL car"))
    assert toy_project("en.conll", "--foreign", name).out == conll(
        "Anne/B-PER voit la voiture rouge/B-COL"
    )


@pytest.mark.parametrize(
    ("given", "key"), [("{}", ""), ("name={}", "name="), ("start_char=0|ner={}|x=1", "ner=")]
)
def test_tags_in_the_last_column(toy_project, given, key):
    rows = [("1", "Anna", "B-PER"), ("2", "sees", "O"), ("3", "the", "O"), ("4", "red", "B-COL")]
    rows = [(k, form, given.format(tag)) for k, form, tag in [*rows, ("5", "car", "O")]]
    rows[1:1] = [("2-3", "seesthe", "_")]
    rows[4:4] = [("3.1", "sees", "_")]
    write("en.conllu", "# sent_id = 1\n# text = Anna seesthe red car\n" + conllu(*rows))
    tags = [key + tag for tag in ("B-PER", "O", "O", "O", "B-COL")]
    expected = written(*zip("12345", FRENCH.split(), tags, strict=True))
    result = toy_project("en.conllu", "--foreign", write("fr", FRENCH)).out
    assert result == f"# sent_id = 1\n# text = {FRENCH}{expected}"


@pytest.mark.parametrize(
    ("tag", "shares"),
    [("S-X", "BIE"), ("B-X", "BII"), ("E-X", "IIE"), ("I-X", "III"), ("U-X", "BIL")],
)
def test_the_words_of_a_multiword_token_share_its_tag(tag, shares):
    text = conllu(("1-3", "abc", f"ner={tag}"), *((k, "a", "_") for k in "1234"))
    words = words_of([line.split("\t") for line in text.strip().split("\n")], [9], "ner")
    assert [word[9] for word in words] == [*(f"{x}-X" for x in shares), "O"]


def test_a_comment_with_slots_is_moved(toy_project):
    rows = "1\tthe\tbuy\tO\n2\tred\tbuy\tB-colour\n3\tcar\tbuy\tB-thing\n"
    write("en.conll", f"# intent = buy\n# slots: 4:7:colour,8:11:thing\n{rows}")
    result = toy_project("en.conll", "--foreign", write("fr", "la voiture rouge\n"))
    assert result.lines[:2] == ["# intent = buy", "# slots: 3:10:thing,11:16:colour"]


def test_a_pair_that_is_too_long_is_left_out(toy_project):
    write("en.conll", conll("the red/B-COL car", "red/B-COL car"))
    write("fr", "la voiture rouge\nvoiture rouge\n")
    result = toy_project("en.conll", "--foreign", "fr", "--max-length", 2)
    assert result.out == conll("voiture rouge/B-COL")
    assert "could not be aligned are left out: 1" in result.err


@pytest.mark.parametrize("name", ["en.conll", "en.txt"])
def test_training_reads_the_sentences_of_conll(ibm1, name):
    write(name, "-DOCSTART-\tO\n\n" + conll("the red/B-COL car", "the car", "red/B-COL"))
    options = "--engine", "local", "--out"
    assert "--foreign" in ibm1("train", name, *options, "refused", status=2).err
    ibm1(
        "train",
        name,
        "--foreign",
        write("fr", "la voiture rouge\nla voiture\nrouge\n"),
        *options,
        "a",
    )
    ibm1("train", write("en", "the red car\nthe car\nred\n"), "--foreign", "fr", *options, "b")
    assert Path("a/alignments.txt").read_text() == Path("b/alignments.txt").read_text()
    assert ibm1("lexicon", "a").out == ibm1("lexicon", "b").out
    assert json.loads(Path("a/metrics.json").read_text())["iterations"]
    said = ibm1("train", name, "--foreign", write("short", "la\n"), *options, "c", status=2).err
    assert "has no translation" in said
