"""The examples in the documentation run, and print what it says."""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import FRENCH, ROOT, read_pairs, run_examples, write, write_pairs

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    (tmp_path / "data").symlink_to(ROOT / "data")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


@pytest.mark.parametrize("page", ["README.md", "docs/walkthrough.md", "docs/students.md"])
def test_shell_examples(checkout, page):
    blocks = re.findall(
        r"```console\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL
    )
    examples = re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", "".join(blocks), re.MULTILINE)
    assert examples
    for command, expected in examples:
        assert subprocess.check_output(command, shell=True, encoding="utf-8") == expected


@pytest.mark.parametrize("page", ["README.md", "docs/api.md", "docs/students.md"])
@pytest.mark.slow
def test_python_examples(checkout, spark, page):
    failed, attempted = doctest.testfile(str(ROOT / page), module_relative=False, encoding="utf-8")
    assert failed == 0 < attempted


def test_the_examples_of_the_commands(ibm1):
    pairs = read_pairs(FRENCH)
    for name in ("corpus.txt", "noisy.txt"):
        write_pairs(name, pairs)
    write_pairs("new.txt", [([*e, "today"], [*f, "aujourd'hui"]) for e, f in pairs[::2]])
    write("terms.csv", "house,maison\n")
    write("first-100.gold", "0-0 1-1\n" * 30)
    assert run_examples(ibm1, "commands.md") >= 7
    assert run_examples(ibm1, "filter.md") == 1


def test_the_examples_of_projection(ibm1):
    pairs = read_pairs(FRENCH) * 2
    for name, side in (
        ("tagged.en", 0),
        ("done.en", 0),
        ("done.fr", 1),
        ("more.en", 0),
        ("more.fr", 1),
    ):
        write(name, "".join(f"<b>{x[side][0]}</b> {' '.join(x[side][1:])}\n" for x in pairs))
    write("plain.fr", "".join(f"{' '.join(f)}\n" for _, f in pairs))
    write("en.conll", "".join("\tO\n".join(e) + "\tB-X\n\n" for e, _ in pairs))
    entries = (
        f'msgctxt "{k}"\nmsgid "**{" ".join(e)}**"\nmsgstr "{" ".join(f)}"\n\n'
        for k, (e, f) in enumerate(pairs)
    )
    write("messages.po", "".join(entries))
    assert run_examples(ibm1, "spans.md") == 7


def test_the_examples_of_documents(ibm1):
    for language in ("en", "de"):
        text = (ROOT / "data" / f"garden.{language}.md").read_text(encoding="utf-8")
        write(f"garden.{language}.md", text)
        write(f"{language}/garden.md", text)
    assert run_examples(ibm1, "sentences.md") == 2
    write("wanted.txt", "tool shed\n")
    assert run_examples(ibm1, "translators.md") == 7


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!https)([^)#]+)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        assert (page.parent / target).is_file()
        if anchor:
            text = (page.parent / target).read_text(encoding="utf-8")
            headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in headings]
