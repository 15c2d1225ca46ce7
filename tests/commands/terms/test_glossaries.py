"""`terms` and `concordance`. All text is model-written."""

import json
import random
from pathlib import Path

import openpyxl
import pytest
from builders import tmx
from helpers import ROOT, metrics_in, read_pairs, write
from marked_text import saved_model, sentence_pairs
from translate.storage import tbx

from ibm1_spark import jobs

PAIRS = sentence_pairs(0, 600)


def lines_of(pairs):
    return "".join(f"{e} ||| {f}\n" for e, f in pairs)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return saved_model(tmp_path_factory.mktemp("toy"), tokenize=True)


@pytest.fixture
def records(ibm1):
    def run(*arguments):
        ibm1("terms", *arguments, "--out", "out.jsonl", "--overwrite")
        return [json.loads(line) for line in Path("out.jsonl").read_text().splitlines()]

    return run


def best_of(entries):
    return {x["term"]: "".join(y["text"] for y in x["translations"][:1]) for x in entries}


def test_two_documents_give_their_terms(records):
    jobs.sentences(*(ROOT / "data" / f"garden.{x}.md" for x in ("en", "de")), out="a.tmx")
    entries = records("a.tmx", "--top", 12)
    expected = {
        "greenhouse": "Gewächshaus",
        "tool shed": "Geräteschuppen",
        "compost heap": "Komposthaufen",
    }
    assert len(entries) == 12 and expected.items() <= best_of(entries).items()
    assert best_of(records("a.tmx", "--side", "f"))["Gewächshaus"] == "greenhouse"


def test_a_list_gets_an_entry_for_each_term(records, model):
    more = [("Red cars .", "Voitures rouges ."), ("Anna sees Xylo .", "Anne voit Xylo .")]
    corpus = write("a.txt", lines_of(PAIRS + more))
    entries = records(model, corpus, "--terms", write("t.txt", "Red car\n\nunicorn\nXylo\ndogs\n"))
    assert best_of(entries) == {
        "Red car": "voiture rouge",
        "unicorn": "",
        "Xylo": "Xylo",
        "dogs": "chien",
    }
    car, unicorn, xylo, _ = entries
    assert car["count"] == 1 + sum("red car" in e for e, _ in PAIRS)
    assert car["forms"] == ["Red cars"] and 0.7 < car["confidence"] < 1
    assert "red car" in car["example"]["source"] and "voiture rouge" in car["example"]["target"]
    assert (unicorn["count"], unicorn["translations"]) == (0, [])
    assert xylo["untranslated"] and not car["untranslated"]


def test_the_corpus_may_have_the_models_sides_exchanged(records, model):
    corpus = write("a.txt", lines_of(pair[::-1] for pair in PAIRS))
    wanted = write("t.txt", "voiture rouge\n")
    assert best_of(records(model, corpus, "--terms", wanted)) == {"voiture rouge": "red car"}


def test_terms_are_found_in_a_script_without_spaces(records):
    pairs = read_pairs(ROOT / "data" / "eng-chi.txt")
    corpus = write("a.txt", lines_of((" ".join(e), "".join(f)) for e, f in pairs))
    assert best_of(records(corpus, "--terms", write("e.txt", "house"))) == {"house": "房子"}
    assert best_of(records(corpus, "--side", "f"))["房子"] == "house"


def test_tags_and_placeholders_are_no_terms(records):
    marked = (
        (f"<span class='x'>{e}</span> %s", f"<span class='x'>{f}</span> %s") for e, f in PAIRS
    )
    entries = records(write("a.txt", lines_of(marked)), "--placeholders", "printf")
    assert entries == records(write("b.txt", lines_of(PAIRS))) != []


@pytest.mark.parametrize("name", ["g.tbx", "g.csv", "g.tsv", "g.xlsx", "g.jsonl", "g.txt.gz"])
def test_every_format_serves_as_a_glossary_and_as_a_dictionary(ibm1, records, train, model, name):
    corpus = write("a.tmx", tmx(PAIRS))
    ibm1("terms", model, corpus, "--terms", write("t.txt", "red car\ndog\n=1+1\n"), "--out", name)
    assert records(model, corpus, "--check", name) == []
    wrong = write(
        "b.txt", lines_of([*PAIRS[:50], ("Anna sees the red car .", "Anne voit la maison verte .")])
    )
    [finding] = records(model, wrong, "--check", name)
    assert (finding["term"], finding["expected"], finding["line"]) == (
        "red car",
        ["voiture rouge"],
        51,
    )
    train(corpus, "--dictionary", name, "--no-report")
    assert metrics_in("run")["dictionary"] == {"used": 2, "unused": 0}


def test_other_tools_read_the_glossary(ibm1, model):
    corpus = write("a.tmx", tmx(PAIRS))
    wanted = write("t.txt", "red car\n=1+1\nR&D < x\n")
    for name in ("g.tbx", "g.xlsx", "g.csv"):
        ibm1("terms", model, corpus, "--terms", wanted, "--out", name)
    units = tbx.tbxfile.parsefile("g.tbx").units
    assert [(x.source, x.target) for x in units] == [
        ("red car", "voiture rouge"),
        ("=1+1", None),
        ("R&D < x", None),
    ]
    assert 'xml:lang="fr' in Path("g.tbx").read_text()
    _, car, formula, _ = openpyxl.load_workbook("g.xlsx").active.iter_rows()
    assert [cell.value for cell in car[:3]] == [
        "red car",
        "voiture rouge",
        sum("red car" in e for e, _ in PAIRS),
    ]
    assert (formula[0].value, formula[0].data_type) == ("=1+1", "s")
    assert "\n'=1+1," in Path("g.csv").read_text()


def test_another_tools_tbx_is_read_by_language_and_status(records, model):
    def language(tag, *terms):
        groups = (f"<termSec><term>{x}</term>{note}</termSec>" for x, note in terms)
        return f'<langSec xml:lang="{tag}">{"".join(groups)}</langSec>'

    avoid = '<termNote type="administrativeStatus">deprecatedTerm-admn-sts</termNote>'
    entry = (
        language("de", ("Auto", ""))
        + language("fr-FR", ("auto", ""), ("voiture", avoid))
        + language("en", ("car", ""))
    )
    write(
        "g.tbx",
        f'<tbx xmlns="urn:iso:std:iso:30042:ed-2"><text><body>'
        f"<conceptEntry>{entry}</conceptEntry></body></text></tbx>",
    )
    findings = records(model, write("a.tmx", tmx(PAIRS)), "--check", "g.tbx")
    assert len(findings) == sum("car" in e for e, _ in PAIRS)
    assert {(x["used"], *x["expected"]) for x in findings} == {("voiture", "auto")}


@pytest.mark.parametrize(
    ("e", "f", "alarms"),
    [
        ("two houses", "zwei Häuser", 0),
        ("the roof of the house", "das Hausdach", 0),
        ("a small tool shed", "ein kleiner Geräteschuppen", 0),
        ("with green beans", "mit grünen Bohnen", 0),
        ("the door", "die Gartentüren", 0),
        ("the pump", "这个水泵", 0),
        ("a household of tooling", "nichts", 0),
        ("two houses", "zwei Gebäude", 1),
        ("a tool shed and a tool", "ein Geräteschuppen und ein Ding", 1),
        ("a house and a house", "ein Haus und ein Gebäude", 1),
        ("the door", "natürlich das Tor", 1),
        ("the house", "", 0),
    ],
)
def test_inflections_compounds_and_longer_terms_are_no_alarm(records, model, e, f, alarms):
    rows = "house,Haus\ntool,Werkzeug\ntool shed,Geräteschuppen\n"
    rows += "green bean,grüne Bohne\ndoor,Tür\npump,水泵\n"
    assert (
        len(
            records(
                model,
                write("a.txt", lines_of([(e, f), ("door", "Tür")])),
                "--check",
                write("g.csv", rows),
            )
        )
        == alarms
    )


def test_findings_come_in_order_with_their_keys_and_fail_a_script(ibm1, records, model):
    odd = [("the dog", "la maison"), ("the dog", "la livre"), ("the dog", "la livre")]
    rows = [{"id": f"u{k}", "en": e, "fr": f} for k, (e, f) in enumerate(odd + PAIRS)]
    corpus = write("a.jsonl", "".join(json.dumps(row) + "\n" for row in rows))
    arguments = model, corpus, "--check", write("g.tsv", "tree\tplante\ndog\tchien\n")
    findings = [(x["term"], x["used"], x["key"]) for x in records(*arguments)]
    assert findings[:3] == [("dog", "livre", "u1"), ("dog", "livre", "u2"), ("dog", "maison", "u0")]
    assert {x[:2] for x in findings[3:]} == {("tree", "arbre")}
    assert len(ibm1("terms", *arguments, "--strict", status=1).lines) == 1 + len(findings)
    ibm1("terms", model, corpus, "--check", write("h.tsv", "car\tvoiture\n"), "--strict")
    assert (
        "none of its terms"
        in ibm1("terms", model, corpus, "--check", write("i.tsv", "voiture\tcar\n"), status=2).err
    )


def test_a_concordance_counts_translations_and_marks_pairs(ibm1, model):
    pairs = [("the red car", "la voiture rouge")] * 2 + [
        ("Anna sees the Red car \x1b", "Anne voit la voiture vert")
    ]
    corpus = write("a.txt", lines_of([*pairs, ("the dog", "la chien")]))
    lines = ibm1("concordance", model, corpus, "--top", 1, "red car").lines
    assert lines[:2] == ["red car: 3 uses", "      2  voiture rouge"]
    assert lines[3:7] == ["", "a.txt, line 1", "  the [red car]", "  la [voiture rouge]"]
    assert lines[9] == "  Anna sees the [Red car] \ufffd"
    assert jobs.concordance(model, corpus, "chien") == {
        "count": 1,
        "translations": [{"text": "dog", "count": 1}],
    }
    assert ibm1("concordance", corpus, "unicorn").lines == ["unicorn: 0 uses"]
    assert "takes MODEL and CORPUS and PHRASE" in ibm1("concordance", corpus, status=2).err


def test_a_dictionary_teaches_its_entries_of_several_words(train):
    corpus = write("a.txt", "rain barrel here ||| hier Regentonne\n")
    train(
        corpus,
        "--dictionary",
        write("d.tsv", "rain barrel\tRegentonne\n"),
        "--direction",
        "reverse",
    )
    assert Path("run/alignments.txt").read_text().split()[:2] == ["0-1", "1-1"]


def test_spark_gives_the_same_results(ibm1, spark, model):
    corpus = write("a.txt", lines_of(PAIRS))
    glossary = write("g.tsv", "tree\tplante\n")
    for words in (["terms"], ["terms", "--check", glossary], ["concordance", "dog"]):
        arguments = words[0], model, corpus, *words[1:]
        assert (
            ibm1(*arguments, "--engine", "spark", "--partitions", 3).out
            == ibm1(*arguments).out
            != ""
        )


def test_an_edited_glossary_may_have_a_title(records, model):
    glossary = write("g.csv", "sep=;\nOur terms;;\nTerm;Translation;Count\ndog;chat;many\n")
    assert len(records(model, write("a.txt", "the dog ||| la chien\n"), "--check", glossary)) == 1


def test_a_lost_line_is_refused_in_a_script_without_spaces_too(ibm1, train):
    samples = read_pairs(ROOT / "data" / "eng-chi.txt")
    rng = random.Random(0)
    joined = [rng.choices(samples, k=rng.randint(1, 6)) for _ in range(600)]
    e = [" ".join(word for words, _ in some for word in words) for some in joined]
    f = ["".join(word for _, words in some for word in words) for some in joined]
    train(write("good.txt", lines_of(zip(e, f, strict=True))), "--model", "hmm")
    assert "term" in ibm1("terms", "run", "good.txt").out
    drifted = write("drifted.txt", lines_of(zip(e, f[:300] + f[301:], strict=False)))
    assert "--accept drift" in ibm1("terms", "run", drifted, status=2).err


def test_forms_that_come_to_one_base_form_are_one_translation(records):
    pairs = [("the patient .", "रोगी ।")] * 6 + [("a patient .", "रोगियों ।")] * 4
    pairs += [("the doctor .", "डॉक्टर ।"), ("a doctor .", "डॉक्टर ।")] * 5
    corpus, wanted = write("a.txt", lines_of(pairs)), write("wanted.txt", "patient\n")
    [entry] = records(corpus, "--terms", wanted, "--languages", "en,hi")
    assert entry["translations"] == [{"text": "रोगी", "count": 10}]
