"""Every command that reads a corpus reads the same forms. The commands come from their modules."""

import gzip
import json
import re
from contextlib import suppress
from pathlib import Path

import pytest
from builders import delimited, each, json_lines, parquet, po, tmx, workbook, xliff2, zipped
from helpers import everything_in, read_pairs, write, write_links

import ibm1_spark
from ibm1_spark import commands, jobs
from ibm1_spark.options.declaring import (
    INPUT,
    MODEL,
    OUTPUT,
    OUTPUT_FOLDER,
    REQUIRED,
    declared,
    shown_name,
)

READERS = [x for x in commands.every_command() if "input_format" in x.options.all_options()]
NOUNS = {"tea": "thé", "coffee": "café", "pie": "pâté", "cake": "gâteau"}
ADJECTIVES = {"iced": "glacé", "sweet": "sucré", "burnt": "brûlé"}
PAIRS = [(f"{a} {n}", f"{NOUNS[n]} {ADJECTIVES[a]}") for n in NOUNS for a in ADJECTIVES]
LINKS = [{(0, 1), (1, 0)}] * len(PAIRS)
BARS = each("{e} ||| {f}\n", PAIRS)
ROWS = [{"en": e, "fr": f} for e, f in PAIRS]
TABLE = [("en", "fr"), *PAIRS]
HALVES = each("{e} ||| {f}\n", PAIRS[:5]), each("{e} ||| {f}\n", PAIRS[5:])

# Each form has its files, of which the first is given as the corpus, and its options.
FORMS = {
    "tsv": ({"c.tsv": delimited(TABLE, delimiter="\t")}, []),
    "french first": ({"c.tsv": delimited([x[::-1] for x in TABLE], delimiter="\t")}, []),
    "csv": ({"c.csv": delimited(TABLE)}, []),
    "handout": ({"c.txt": each("{e}\n{f}\n\n", PAIRS)}, []),
    "jsonl": ({"c.jsonl": json_lines(ROWS)}, ["--columns", "en,fr"]),
    "nested": ({"c.jsonl": json_lines({"translation": row} for row in ROWS)}, []),
    "json": ({"c.json": json.dumps([{"translation": row} for row in ROWS], indent=1)}, []),
    "parquet": ({"c.parquet": parquet([{"translation": row} for row in ROWS])}, []),
    "tmx": ({"c.tmx": tmx(PAIRS)}, []),
    "xliff": ({"c.xlf": re.sub("</?x:p[ch].*?>", "", xliff2(PAIRS))}, []),
    "po": ({"c.po": po(PAIRS)}, []),
    "xlsx": ({"c.xlsx": workbook(pairs=TABLE)}, []),
    "gzip": ({"c.txt.gz": gzip.compress(BARS.encode())}, []),
    "zip": ({"c.zip": zipped({"inside.txt": BARS})}, []),
    "parts": ({f"c/part-0000{k}-of-00002.txt": text for k, text in enumerate(HALVES)}, []),
    "utf-16": ({"c.txt": BARS.encode("utf-16")}, []),
    "mac-roman": ({"c.txt": BARS.encode("mac-roman")}, ["--encoding", "mac-roman"]),
}


def names(command):
    return command.name


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model") / "model"
    ibm1_spark.train(PAIRS, model="hmm").save(folder)
    return folder


@pytest.fixture
def run(ibm1, model):
    """Runs a command on some files, and gives its answer and what it has written."""

    def run_command(command, files, *options, links=LINKS, out="out", status=0):
        paths = [write(Path("corpora", name), content) for name, content in files.items()]
        corpus = Path(*paths[0].parts[:2])
        arguments = {"model": model, "corpus": corpus, "corpora": "corpora", "phrase": "tea"}
        arguments |= dict.fromkeys(["alignments", "gold"], write_links("links", links))
        declarations = command.options.all_options()
        words = [arguments[name] for name, x in declarations.items() if declared(x).is_positional]
        words += ["--out", out] * ("out" in declarations)
        words += ["--engine", "local"] * ("engine" in declarations)
        answer = ibm1(command.name, *words, *options, status=status)
        for path in paths if not status else ():
            path.unlink()
        return answer, Path(out)

    return run_command


def result_of(answer, out):
    """What a command has made, in a form that does not depend on the input's own."""
    if not out.exists():
        return answer.out
    if out.is_file() and out.read_bytes().startswith((b"term\t", b"tea: ")):
        return re.sub(r"(?m)^corpora.*", "", out.read_text())  # without the places of the pairs
    if out.is_dir():
        kept = [*out.rglob("alignments.txt"), *out.rglob("table-*")]
        return sorted((path.name, path.read_bytes()) for path in kept)
    for columns in (None, "en,fr"):  # a record may have gained a field
        with suppress(ibm1_spark.InputError):
            if (pairs := read_pairs(out, columns=columns)) and isinstance(pairs[0], tuple):
                return pairs
    return out.read_bytes()


def test_the_commands_that_read_are_found():
    assert {"train", "batch", "align", "filter", "project", "explain"} <= set(map(names, READERS))


@pytest.mark.parametrize("command", READERS, ids=names)
def test_each_form_gives_what_the_clean_corpus_does(run, command):
    expected = result_of(*run(command, {"c.txt": BARS}))
    assert expected
    for number, (form, (files, options)) in enumerate(FORMS.items()):
        has_model = "model" in command.options.own_options()
        by_name = ["--columns", "en,fr"] if form == "french first" else []
        answer, out = run(command, files, *options, *by_name, out=f"out-{number}")
        found = result_of(answer, out)
        if form == "french first" and has_model and isinstance(found, list) and found != expected:
            found = [pair[::-1] for pair in found]  # it is written back in its own order
        assert found == expected, form
        for folder in Path("corpora").iterdir():
            folder.rmdir()


@pytest.mark.parametrize("command", READERS, ids=names)
def test_a_broken_line_is_refused_or_skipped(run, command):
    files, links = {"c.txt": BARS + "a ||| b ||| c\n"}, [*LINKS, set()]
    answer, out = run(command, files, links=links, status=1 if command.name == "batch" else 2)
    left = {path.name for path in everything_in(out)} if out.exists() else set()
    assert "c.txt, line 13" in answer.err and left <= {"batch.json", "failed.txt"}
    answer, out = run(command, files, "--on-error", "skip", links=links)
    assert "1 malformed" in answer.err and result_of(answer, out)


def locations(command, *roles):
    return [x for x in command.options.all_options().values() if declared(x).role in roles]


@pytest.mark.parametrize("command", commands.every_command(), ids=names)
def test_no_output_may_be_an_input_or_another_output(command, tmp_path):
    inputs, outputs = locations(command, INPUT, MODEL), locations(command, OUTPUT, OUTPUT_FOLDER)
    others = {"out": tmp_path / "out", "command": "invert", "shell": "bash"}
    required = {
        name: others.get(name, tmp_path / name)
        for name, option in command.options.own_options().items()
        if option.default is REQUIRED or name == "out"
    }
    mine = write(tmp_path / "mine", "the user's")
    (tmp_path / "link").symlink_to(mine)
    for output in outputs:
        for other in (x for x in (*inputs, *outputs) if x is not output):
            given = required | {output.name: tmp_path / "link", other.name: mine}
            given |= {"overwrite": True} if "overwrite" in command.options.all_options() else {}
            with pytest.raises(ibm1_spark.InputError, match="a place of its own"):
                command.run(command.checked(given))
    assert everything_in(tmp_path) == {mine: b"the user's", tmp_path / "link": b"the user's"}


@pytest.mark.parametrize("name", jobs.__all__)
def test_a_value_of_the_wrong_kind_is_bad_input(name):
    options = commands.command_named(name).options.all_options()
    required = {key: key for key, option in options.items() if option.default is REQUIRED}
    for key, option in options.items():
        wrong = "many" if declared(option).kind in (int, float, bool) else object()
        with pytest.raises(ibm1_spark.InputError, match=f"{shown_name(option)} takes"):
            getattr(jobs, name)(**required | {key: wrong})
