"""An earlier model, and a dictionary."""

import json
from collections import Counter, defaultdict

import pytest
from helpers import (
    MODELS,
    ROOT,
    everything_in,
    links_in,
    metrics_in,
    overlap,
    random_pairs,
    read_pairs,
    real_pairs,
    table_of,
    translated_pairs,
    write,
    write_pairs,
)

import ibm1_spark
from ibm1_spark.alignment.evaluate import Agreement
from ibm1_spark.alignment.link_files import read_links
from ibm1_spark.alignment.parsing import links_of_lists
from ibm1_spark.storage.scratch import Scratch

PAIRS, TRUTH = translated_pairs(1, 900)


def step(t, pairs, prior, discount=0):
    """One round of Model 1 without NULL, from a table and with counts added."""
    counts, totals = Counter(), Counter()
    for e_side, f_side in pairs:
        for f in f_side:
            for e in e_side:
                counts[e, f] += t[e, f] / sum(t[other, f] for other in e_side)
    counts = Counter({key: count - discount for key, count in counts.items()}) + Counter(prior)
    for (e, _), count in counts.items():
        totals[e] += count
    return {(e, f): count / totals[e] for (e, f), count in counts.items()}


@pytest.mark.parametrize("seed", range(3))
def test_a_dictionary_is_extra_counts_in_every_round(tmp_path, seed):
    pairs, prior = random_pairs(seed, 30), {("e1", "f2"): 3.0, ("e0", "f0"): 1.0}
    words = write(tmp_path / "words", "e1 f2 3\ne0 f0\nunknown f1\n")
    first, second = (
        table_of(ibm1_spark.train(pairs, no_null=True, dictionary=words, iterations=k), pairs)
        for k in (1, 2)
    )
    assert second == pytest.approx(step(first, pairs, prior), rel=1e-4)


@pytest.mark.parametrize("model", MODELS)
def test_a_dictionary_helps_every_model(tmp_path, model):
    known = {(e[i], f[j]) for (e, f), links in zip(PAIRS, TRUTH, strict=True) for i, j in links}
    words = write(tmp_path / "words", "".join(f"{e}\t{f}\n" for e, f in sorted(known)))
    few = [(e, f[::-1]) for e, f in PAIRS[:15]]
    truth = [{(i, len(x) - 1 - j) for i, j in x} for x in TRUTH[:15]]

    def right(**options):
        aligner = ibm1_spark.train(few, model=model, direction="both", **options)
        return overlap([set(found.links) for found in aligner.align_corpus(few)], truth)

    assert right(dictionary=words) > right() + 0.1


DICTIONARIES = {
    "spaces": "House Maison 2\ncar voiture 1\n",
    "tsv": "\ufeffsource\ttarget\tweight\r\nhouse\tmaison\t2\r\n\r\ncar\tvoiture\r\n",
    "csv": '"house","maison",2\ncar,voiture,\n',
    "semicolons": "house;maison;2\ncar;voiture\n",
    "notes": "# approved terms\nhouse\tmaison\t2\tnot home\ncar\tvoiture\t\t\n",
    "bars": "house ||| maison ||| 2\ncar ||| voiture\n",
    "eflomal": "LEX\thouse\tmaison\t2\nHMMF\t1\t5\nLEX\tcar\tvoiture\t1\nFERF\tcar\t1\t3\n",
}


@pytest.mark.parametrize("kind", DICTIONARIES)
def test_each_kind_of_dictionary_gives_the_same(train, kind):
    corpus = write("c", "house car ||| maison voiture\n")
    options = ["--no-null", "--lowercase", "--iterations", 1]
    answer = train(corpus, "--dictionary", write("d", DICTIONARIES[kind]), *options)
    assert "used 2 entries, and not 0" in answer.err
    assert metrics_in("run")["dictionary"] == {"used": 2, "unused": 0}
    best = ibm1_spark.load("run").translations("house", 1)
    assert best == [("maison", pytest.approx((2 + 0.5) / (2 + 1)))]


@pytest.mark.parametrize("option", [[], ["--spreadsheet"]])
def test_our_own_lexicon_is_a_dictionary(ibm1, train, option):
    corpus = write("c", "= house ||| = maison\n= ||| =\nhouse , ||| maison ,\n, ||| ,\n")
    train(corpus)
    ibm1("lexicon", "run", "--top", 1, "--out", "words", *option)
    assert "used 3 entries" in train(corpus, "--dictionary", "words", out="again").err


@pytest.mark.parametrize(
    "given",
    [
        {"house": "maison", "car": "voiture"},
        {"house": ["maison"], "car": {"voiture": 1}},
        [("house", "maison"), ("car", "voiture", 1.0)],
        "house\tmaison\tdomestic\ncar\tvoiture\tnot a carriage\n",
        "fr,en,note\nmaison,house,\nvoiture,car,not a carriage\n",
    ],
)
def test_glossaries_and_python_objects_are_dictionaries(tmp_path, given):
    corpus = write(tmp_path / "c.tsv", "en\tfr\nhouse car\tmaison voiture\n")
    given = write(tmp_path / "glossary", given) if isinstance(given, str) else given
    aligner = ibm1_spark.train(corpus, dictionary=given, no_null=True, iterations=1)
    assert aligner.translations("car", 1) == [("voiture", pytest.approx(1.5 / 2))]


def test_a_wrong_dictionary_is_named(train):
    corpus = write("c", "house car ||| maison voiture\n")
    exchanged = write("d", "maison house\n")
    assert "sides exchanged" in train(corpus, "--dictionary", exchanged, status=2).err
    for text, cause in (
        ("a b\nc d e f\n", "d, line 2: 4 fields"),
        ("a b 1\nc d -1\n", "d, line 2: '-1' is not a weight"),
        ("\n", "the dictionary is empty"),
    ):
        assert cause in train(corpus, "--dictionary", write("d", text), out="no", status=2).err


def test_continuing_adds_the_old_counts(tmp_path):
    """Each old word had all of its own counts, so they are known exactly."""
    ibm1_spark.train([("a", "x")] * 3 + [("b", "y")], no_null=True).save(tmp_path / "old")
    new, old = (
        [(["a", "c"], ["y", "z"]), (["b", "c"], ["x", "z"])] * 4,
        {("a", "x"): 3, ("b", "y"): 1},
    )
    t = defaultdict(lambda: 1)
    for _ in range(3):  # the start, and two iterations
        t = step(t, new, old)
    found = table_of(ibm1_spark.train(new, start_from=tmp_path / "old", iterations=2), new)
    assert found == pytest.approx(step(t, new, old, discount=1), rel=1e-4)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.slow
def test_continuing_is_no_worse_than_applying_on_real_pairs(shared, model):
    new = read_pairs(shared / "gold/eng-ger.txt")
    large = ibm1_spark.train(real_pairs(shared, "eng-ger", 10_000), model=model)
    gold = {"gold": shared / "gold/eng-ger.gold", "start_from": large}
    continued = ibm1_spark.train(new, **gold).metrics["aer"]
    with Scratch() as scratch:
        links = links_of_lists("applied", large.align_corpus(new)).links
        assert continued <= Agreement.of(links, read_links(str(gold["gold"]), scratch)).aer + 0.005


@pytest.mark.parametrize("model", MODELS)
def test_continuing_is_like_training_on_everything(train, model):
    new = [([*e, "newword"], [*f, "motneuf"]) for e, f in PAIRS[:20]] + PAIRS[20:60]
    options = ["--model", model, "--direction", "both"]
    train(write_pairs("old.txt", PAIRS[60:]), *options, out="old")
    before = everything_in("old")
    train(write_pairs("new.txt", new), "--start-from", "old")
    train(write_pairs("all.txt", new + PAIRS[60:]), *options, out="all")
    assert overlap(links_in("run"), links_in("all")[:60]) > 0.95
    assert everything_in("old") == before
    continued, old = ibm1_spark.load("run"), ibm1_spark.load("old")
    assert continued.translations("newword", 1)[0][0] == "motneuf"
    gone = min({w for e, _ in PAIRS[60:] for w in e} - {w for e, _ in new for w in e})
    assert continued.translations(gone, 1)[0][0] == old.translations(gone, 1)[0][0]
    for seen in ("old.txt", "new.txt", "all.txt"):
        assert "count twice" in train(seen, "--start-from", "run", out="again", status=2).err
    train("new.txt", "--start-from", "run", "--accept", "seen", out="again")
    assert overlap(links_in("again"), links_in("run")) > 0.95


@pytest.mark.parametrize("model", MODELS)
def test_format_1_is_continued(train, model):
    saved = ROOT / "tests" / "models" / "v1"
    train(write("c", "a newword ||| un motneuf\n" * 3), "--start-from", saved / model)
    assert links_in("run")[0] >= {(1, 1)}
    aligner = ibm1_spark.load("run")
    for e, f, links, _ in json.loads((saved / "expected.json").read_text("utf-8"))[model][:1]:
        assert str(aligner.align(e, f)) == links


def test_what_contradicts_the_earlier_model_is_refused(train):
    train(write("c", "a ||| x\n"), "--model", "diagonal", "--lowercase", out="old")
    for options in (["--model", "hmm"], ["--direction", "both"], ["--tokenize"], ["--p0", 0.3]):
        answer = train("c", "--start-from", "old", *options, status=2)
        assert f"{options[0]} contradicts old" in answer.err
    train("c", "--start-from", "old", "--overwrite", out="old", status=2)
    train(write("d", "A ||| X\n" * 2), "--start-from", "old", "--model", "diagonal")
    assert ibm1_spark.load("run").translations("A") == [("x", pytest.approx(1, abs=0.01))]


def test_a_dictionarys_weight_counts_three_times_in_hmm(monkeypatch):
    pairs, entry = PAIRS[:50], (PAIRS[0][0][0], PAIRS[1][1][0])

    def translations(weight):
        aligner = ibm1_spark.train(pairs, model="hmm", dictionary=[(*entry, weight)])
        return aligner.translations(entry[0])

    usual = translations(1)
    monkeypatch.setattr("ibm1_spark.models.hmm.DICTIONARY_SCALE", 1)
    assert translations(1) != usual == translations(3)
