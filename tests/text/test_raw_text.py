"""Text is read as it is written, with no option. The sentences are model-written."""

import json
import random
import shutil
from itertools import product
from pathlib import Path

import pytest
from helpers import (
    FRENCH,
    ROOT,
    links_in,
    metrics_in,
    parse_links,
    read_pairs,
    translated_pairs,
    write,
    write_links,
    write_pairs,
)

import ibm1_spark
from ibm1_spark.language.styles import style_of

WHO = [("farmer", "Bauer", "农民"), ("cook", "Koch", "厨师"), ("cat", "Kater", "猫")]
WHO += [("teacher", "Lehrer", "老师")]
DOES = [("wants", "will", "想要"), ("sees", "sieht", "看见"), ("finds", "findet", "找到")]
WHAT = [("milk", "Milch", "牛奶"), ("bread", "Brot", "面包"), ("water", "Wasser", "水")]
WHAT += [("tea", "Tee", "茶")]
IN_ORDER = "0-0 1-1 2-2 3-3 4-4"


def corpus(template, name="c"):
    rows = product(WHO, DOES, WHAT)
    return write(name, "".join(template.format(*row) + "\n" for row in rows) * 2)


def with_commas():
    return corpus("Yes, the {0[0]} {1[0]} {2[0]}. ||| Ja, der {0[1]} {1[1]} {2[1]}.")


def words_of(ibm1, model):
    rows = [line.split("\t") for line in ibm1("lexicon", model, "--all").lines]
    return {row[0].lower() for row in rows} - {"<null>"}, {row[1].lower() for row in rows}


@pytest.mark.parametrize("model", ["ibm1", "hmm"])
def test_a_word_is_the_same_before_a_full_stop(ibm1, train, model):
    assert "warning" not in train(with_commas(), "--model", model).err
    e_words, f_words = words_of(ibm1, "run")
    assert "milk" in e_words and not {"milk.", "yes,"} & e_words
    assert "milch" in f_words and not {"milch.", "ja,"} & f_words
    assert ibm1_spark.load("run").translations("milk", 1)[0][0].lower() == "milch"


def test_links_count_the_words_between_spaces(ibm1, train):
    train(with_commas(), "--model", "hmm")
    assert set(Path("run/alignments.txt").read_text().splitlines()) == {IN_ORDER}
    assert not Path("run/tokenized.txt").exists()
    assert set(ibm1("align", "run", "c").lines) == {IN_ORDER}
    assert set(ibm1("align", "run", "c", "--link-level", "token").lines) == {f"{IN_ORDER} 5-5 6-6"}
    found = ibm1_spark.load("run").align("the cat sees (milk)", "der Kater sieht „Milch“!")
    assert (list(found.e), str(found)) == (["the", "cat", "sees", "(milk)"], "0-0 1-1 2-2 3-3")


def test_a_model_trained_with_tokenize_can_count_words(ibm1, train):
    train(with_commas(), "--model", "hmm", "--tokenize")
    assert set(ibm1("align", "run", "c").lines) == {f"{IN_ORDER} 5-5 6-6"}
    assert set(ibm1("align", "run", "c", "--link-level", "word").lines) == {IN_ORDER}


def test_the_option_that_turns_it_off_is_kept_by_the_model(ibm1, train):
    train(with_commas(), "--no-tokenize")
    assert "milk." in words_of(ibm1, "run")[0]
    assert ibm1("align", "run", "c").out == Path("run/alignments.txt").read_text()


def test_only_a_side_without_spaces_counts_tokens(train):
    corpus("The {0[0]} {1[0]} {2[0]}. ||| {0[2]}{1[2]}{2[2]}。")
    assert "warning" not in train("c", "--model", "hmm").err
    assert ibm1_spark.load("run").translations("milk", 1)[0][0] == "牛奶"
    first = Path("run/tokenized.txt").read_text().splitlines()[0]
    assert first == "The farmer wants milk. ||| 农民 想要 牛奶 。"
    assert links_in("run")[0] >= {(1, 0), (2, 1), (3, 2)}


def test_tags_are_no_part_of_a_word(ibm1, train):
    corpus("Yes the <b>{0[0]}</b> {1[0]} {2[0]} ||| Ja der {0[1]} <i>{1[1]} {2[1]}</i>")
    train("c", "--model", "hmm")
    assert not any("<" in word for side in words_of(ibm1, "run") for word in side)
    assert set(Path("run/alignments.txt").read_text().splitlines()) == {IN_ORDER}


@pytest.mark.parametrize("name", ["eng-fra", "eng-ger", "eng-spa", "eng-chi", "eng-hin"])
def test_text_in_tokens_stays_as_it_is(train, name):
    write_pairs("c", read_pairs(ROOT / "data" / f"{name}.txt"))
    train("c", "--model", "hmm")
    train("c", "--model", "hmm", "--no-tokenize", out="as-it-is")
    assert links_in("run") == links_in("as-it-is")
    assert metrics_in("run")["plan"]["text"]["styles"] == ["tokens", "tokens"]


def test_the_handouts_format_keeps_its_words(ibm1, train):
    train(write("c", "Yes, the cat.\nOui, le chat.\n\n" * 5))
    assert words_of(ibm1, "run")[0] >= {"yes,", "cat."}


@pytest.mark.parametrize(
    ("sentence", "style"),
    [
        ("Mr. Smith lives in the U.S. , I think .", "tokens"),
        ("no marks at all", "tokens"),
        ("我们 喜欢 喝 牛奶 。", "tokens"),
        ("Oui, c'est vrai !", "raw"),
        ("वह किताबें पढ़ती है।", "raw"),
        ("نعم، هذا صحيح", "raw"),
        ("ውሃ እፈልጋለሁ።", "raw"),
        ("나는 우유를 마신다.", "raw"),
        ("我们喜欢喝牛奶。", "unsegmented"),
        ("猫は椅子の上で寝る", "unsegmented"),
        ("แมวนอนอยู่บนเก้าอี้ ตัวใหญ่", "unsegmented"),
    ],
)
def test_the_style_of_a_side(sentence, style):
    assert style_of([sentence] * 3) == style


def test_a_few_commas_that_preparing_has_left_do_not_make_text_raw():
    assert style_of(["yes, the cat", "the cat sees milk", "the cook"]) == "tokens"
    assert style_of(["Yes, the cat", "The cat sees milk", "The cook"]) == "raw"
    assert style_of(["yes, the cat", "the cat sees milk.", "the cook"]) == "raw"


def punctuated(rng, words):
    forms = ["{}"] * 6 + ["{},", "({})", '"{}"', "{}..."]
    return [*(rng.choice(forms).format(word) for word in words[:-1]), words[-1] + "."]


@pytest.fixture
def random_raw(ibm1):
    """Write a corpus with punctuation at random, and return its true links."""
    rng = random.Random(0)
    pairs, links = translated_pairs(0, 500)
    write_pairs("c", [(punctuated(rng, e), punctuated(rng, f)) for e, f in pairs])
    return links


@pytest.mark.parametrize("model", ["ibm1", "diagonal", "hmm"])
def test_random_punctuation_gives_better_links_of_the_same_words(ibm1, train, random_raw, model):
    def error_rate(run):
        return json.loads(ibm1("evaluate", run, "gold", "--json").out)["aer"]

    write_links("gold", random_raw)
    train("c", "--model", model, "--partitions", 3)
    train("c", "--model", model, "--no-tokenize", out="as-it-is")
    assert error_rate("run/alignments.txt") < error_rate("as-it-is/alignments.txt")
    for links, (e, f) in zip(links_in("run"), read_pairs("c"), strict=True):
        assert all(i < len(e) and j < len(f) for i, j in links)
    assert parse_links(ibm1("align", "run", "c").out) == links_in("run")


def test_links_of_words_are_those_of_their_tokens_less_the_punctuation(ibm1, train, random_raw):
    def places(tokens):
        words = [k for k, token in enumerate(tokens) if token.isalpha()]
        return {token: word for word, token in enumerate(words)}

    train("c", "--direction", "both")
    of_tokens = ibm1("align", "run", "c", "--link-level", "token", "--tokenized", "t").out
    expected = []
    for links, sides in zip(parse_links(of_tokens), read_pairs("t"), strict=True):
        e, f = map(places, sides)
        expected.append({(e[i], f[j]) for i, j in links if i in e and j in f})
    assert sum(map(set.__eq__, links_in("run"), expected)) == len(expected)


def test_an_earlier_releases_model_reads_raw_text_as_it_did(ibm1):
    model = shutil.copytree(ROOT / "tests/models/release-1.4/ibm1", "model")
    write("c", "the car. ||| la voiture.\n")
    assert "1-1" not in ibm1("align", model, "c").out
    ibm1_spark.train(FRENCH).save("new")
    assert "1-1" in ibm1("align", "new", "c").out
