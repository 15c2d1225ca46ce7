"""`terms --check`, with glossaries as people keep them. All text is model-written."""

import io
import json
import tarfile
from pathlib import Path

import openpyxl
import pytest
from helpers import ROOT, write
from lxml import etree

from ibm1_spark import jobs
from ibm1_spark.corpus.glossaries.files import read_glossary
from ibm1_spark.errors import InputError
from ibm1_spark.options.reading import Reading
from ibm1_spark.storage.scratch import Scratch

JOB = [
    ("Charge the battery.", "Laden Sie den Akku."),
    ("Replace the batteries.", "Ersetzen Sie die Batterien."),
    ("Start Night Owl now.", "Starten Sie jetzt Night Owl."),
    ("Close Night Owl first.", "Schließen Sie zuerst die Nachteule."),
    ("A night owl sleeps by day.", "Eine Nachteule schläft am Tag."),
]
MISSING, FORBIDDEN = [("missing", "battery", 3)], [("forbidden", "battery", 3)]
TRANSLATED = [("translated", "Night Owl", 5)]


def tbx(*entries, root="martif"):
    return f'<{root} xmlns:min="urn:min"><text><body>{"".join(entries)}</body></text></{root}>'


def concept(*languages, note=""):
    """A language is its tag and its terms. What follows a | in a term is XML."""
    sections = "".join(
        f'<langSec xml:lang="{tag}">'
        + "".join(
            "<termSec><term>{}</term>{}</termSec>".format(*x.partition("|")[::2]) for x in terms
        )
        + "</langSec>"
        for tag, *terms in languages
    )
    return f"<conceptEntry>{note}{sections}</conceptEntry>"


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    corpus = write(folder / "a.tsv", "en\tde\n" + "".join(f"{e}\t{f}\n" for e, f in JOB))
    jobs.train(corpus, model="hmm", engine="local", tokenize=True, out=folder / "run")
    return folder / "run"


@pytest.fixture
def check(ibm1, model):
    def run(name, content, *options, job=None):
        job = job or write("job.tsv", "English\tGerman\n" + "".join(f"{e}\t{f}\n" for e, f in JOB))
        ibm1("terms", model, job, "--check", write(name, content), "--out", "f.jsonl", *options)
        findings = map(json.loads, Path("f.jsonl").read_text().splitlines())
        return [(x["kind"], x["term"], x["line"]) for x in findings]

    return run


DCA = '|<termNote type="administrativeStatus">deprecatedTerm-admn-sts</termNote>'
DCT = "|<min:administrativeStatus>deprecatedTerm-admn-sts</min:administrativeStatus>"
STAYS = '<descrip type="Translation needed">No</descrip>'
GLOSSARIES = {
    "three.csv": ("fr,de,en\npile,Akku,battery\n", MISSING),
    "ids.csv": ("ID,English,German\n1,battery,Akku\n2,contract,Vertrag\n", MISSING),
    "quoted.tsv": ('"English"\t"German"\n"battery"\t"Akku"\n', MISSING),
    "note.csv": ('en,de,note\nbattery,Akku,"Approved.\nSee the guide."\n', MISSING),
    "synonyms.csv": ("en,de,de\nbattery,Akku,Batterie\n", []),
    "capitals.csv": ("BATTERY,AKKU\nCONTRACT,VERTRAG\n", MISSING),
    "offset.xlsx": (workbook(a=[[], [None, "en", "de"], [None, "battery", "Akku"]]), MISSING),
    "status.csv": ("en,de,Status\nbattery,Akku,approved\nbattery,Batterie,forbidden\n", FORBIDDEN),
    "column.csv": ("en,de,Forbidden\nbattery,Akku,Batterie\n", FORBIDDEN),
    "stays.csv": ("en,de,Do not translate\nNight Owl,,yes\n", TRANSLATED),
    "dca.tbx": (tbx(concept(["en", "battery"], ["de", "Akku", "Batterie" + DCA])), FORBIDDEN),
    "dct.tbx": (tbx(concept(["en", "battery"], ["de", "Batterie" + DCT]), root="tbx"), FORBIDDEN),
    "stays.tbx": (
        tbx(concept(["en", "Night Owl"], note=STAYS), concept(["en", "gate"], ["de", "Tor"])),
        TRANSLATED,
    ),
}


@pytest.mark.parametrize("name", GLOSSARIES)
def test_each_glossary_gives_its_findings(check, name):
    content, expected = GLOSSARIES[name]
    assert check(name, content) == expected


def test_the_sheet_and_the_encoding_hold_for_a_glossary(check):
    book = workbook(Old=[["battery", "Batterie"]], New=[["battery", "Akku"]])
    assert check("g.xlsx", book, "--sheet", "New") == MISSING
    job = write("job.txt", "Close the door. ||| Zu die Tür.\n".encode("cp850"))
    options = "--encoding", "cp850", "--overwrite"
    assert check("g.csv", "door,Tür\n".encode("cp850"), *options, job=job) == []


def test_every_plural_form_is_checked(check):
    header = 'msgid ""\nmsgstr "Language: de\\nX-Source-Language: en\\n"\n\n'
    entry = 'msgid "%d ~battery"\nmsgid_plural "%d ~batteries"\n'
    entry += 'msgstr[0] "%d Ak~ku"\nmsgstr[1] "%d Batterien"\n'
    findings = check("g.tsv", "battery\tAkku\n", job=write("job.po", header + entry))
    assert findings == [("missing", "battery", 4)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (tbx(concept(["en", "battery"], ["fr", "pile"])), "has en, fr, and no de"),
        ("en,fr\nbattery,pile\n", "has en, fr, and no de"),
        ("Akku\tbattery\n", "none of its terms occurs"),
        (tbx(concept(["en", "battery"])), "has no term with a translation"),
        (tbx(concept(*([x, *map(str, range(3000))] for x in ("en", "de")))), "3,000 translations"),
    ],
    ids=range(5),
)
def test_a_glossary_that_cannot_be_used_is_refused(ibm1, model, content, cause):
    job = write("job.tsv", "en\tde\nCharge the battery.\tLaden Sie den Akku.\n")
    assert cause in ibm1("terms", model, job, "--check", write("g", content), status=2).err


@pytest.mark.parametrize("name", ["three.csv", "note.csv", "offset.xlsx", "dca.tbx"])
def test_a_glossary_serves_as_a_list_of_terms(ibm1, model, name):
    job = write("job.tsv", "en\tde\nCharge the battery.\tLaden Sie den Akku.\n")
    lines = ibm1("terms", model, job, "--terms", write(name, GLOSSARIES[name][0])).lines
    assert [line.split("\t")[0] for line in lines] == ["term", "battery"]


def test_a_concordance_finds_forms_compounds_and_wildcards(model, tmp_path):
    pairs = [*JOB, ("Check the spare batteries.", "Prüfen Sie die Ersatzakkus.")]
    job = write(tmp_path / "job.tsv", "en\tde\n" + "".join(f"{e}\t{f}\n" for e, f in pairs))
    expected = {"battery": 3, "Akku": 2, "batt*": 3, "the * batteries": 1, "bat": 0}
    out = {"out": tmp_path / "out", "overwrite": True}
    assert {x: jobs.concordance(model, job, x, **out)["count"] for x in expected} == expected


def test_labels_code_and_names_are_no_terms(ibm1):
    parts = {"valve": "Ventil", "hose": "Schlauch", "Xylo": "Xylo", "water pump": "Wasserpumpe"}
    rows = ["en\tde"]
    for k, (e, f) in enumerate([*parts.items()] * 4):
        rows.append(f"Figure 2-{k}: The {e}\tAbbildung 2-{k}: {f}")
        rows.append(f"We haven't a {e} in part_list.\tWir haben kein {f} in part_list.")
        rows.append(f"Check the {e}.\tPrüfen: {f}.")
    corpus = write("a.tsv", "\n".join(rows))

    def terms(*options):
        return {x.split("\t")[0] for x in ibm1("terms", corpus, *options).lines[1:]}

    assert terms("--names", "names.tsv") - {"pump"} == {"valve", "hose", "water pump"}
    assert Path("names.tsv").read_text().splitlines()[1].startswith("Xylo\tXylo\t")
    assert terms("--exclude", write("old.csv", "valves,Ventile\npump,Pumpe\n")) == {
        "hose",
        "water pump",
    }
    assert terms("--min-count", 13) == set()


@pytest.fixture(scope="module")
def real_files(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("real")
    with tarfile.open(shared / "gold/manuals.tar.xz") as archive:
        wanted = (x for x in archive if "/tbx/" in x.name or "/schemas/" in x.name)
        archive.extractall(folder, wanted, filter="data")
    return folder / "files"


def test_other_tools_termbases_are_read(real_files):
    def read(name, *sides):
        with Scratch() as scratch:
            return read_glossary(str(real_files / "tbx" / name), Reading(), scratch, sides).pairs

    dca, dct = (read(f"Example_Astronomy_{x}_VALID.tbx", "en", "es") for x in ("DCA", "DCT"))
    assert [x[1:] for x in dca] == [x[1:] for x in dct] and any(x.is_forbidden for x in dct)
    others = {"ibm_tbx": "fr", "maryland": "it", "medtronic_TBX": "da", "oracle_TBX": "pt"}
    others |= {"sdl_tbx": "de", "test01": "hu", "test02_win1254": "tr"}
    for name, language in others.items():
        assert any(x.translation for x in read(f"{name}.tbx", "en", language))
    with pytest.raises(InputError, match="and no ja"):
        read("maryland.tbx", "en", "ja")


def test_what_is_written_is_valid_by_the_schemas(ibm1, model, real_files):
    def is_valid(name, schema):
        return etree.DTD(str(real_files / "schemas" / schema)).validate(etree.parse(name))

    jobs.sentences(*(ROOT / "data" / f"garden.{x}.md" for x in ("en", "de")), out="a.tmx")
    ibm1("terms", "a.tmx", "--out", "some.tbx")
    ibm1("terms", "a.tmx", "--min-count", 99, "--out", "none.tbx")
    assert all(is_valid(x, "TBXBasiccoreStructV02.dtd") for x in ("some.tbx", "none.tbx"))
    assert "preferred" not in Path("some.tbx").read_text()
    old = Path("a.tmx").read_text().replace("xml:lang", "lang").replace('"1.4"', '"1.1"')
    ibm1("train", write("old.tmx", old), "--model", "hmm", "--engine", "local", "--out", "run")
    ibm1("filter", "run", "old.tmx", "--out", "new.tmx")
    assert is_valid("new.tmx", "tmx14.dtd") and "<tuv" in Path("new.tmx").read_text()
