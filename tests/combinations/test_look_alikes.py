"""Input that looks like something else. The sentences are model-written."""

import pytest
from helpers import write

from ibm1_spark import jobs
from ibm1_spark.corpus.files.languages import as_tag
from ibm1_spark.products.pair_rules import numbers_differ


def test_keys_of_links_need_no_digit(tmp_path):
    gold = write(tmp_path / "gold", "file.new\t0-0\nfile.close\t1-0\n")
    links = write(tmp_path / "links", "file.close\t1-0\nfile.new\t0-0\n")
    assert jobs.evaluate(links, gold)["aer"] == 0


def test_indentation_is_no_key(ibm1):
    sides = "<source>\n\t\tcar {0}\n\t</source><target>\n\t\t{0} auto\n\t</target>"
    units = "".join(f"<trans-unit>{sides.format(word)}</trans-unit>" for word in "abcdef")
    write("a.xlf", f'<xliff><file source-language="en" target-language="de">{units}</file></xliff>')
    ibm1("train", "a.xlf", "--engine", "local", "--out", "run")
    assert ibm1("lexicon", "run", "car", "--top", 1).out.split()[:2] == ["car", "auto"]


@pytest.mark.parametrize(
    ("e", "f", "differ"),
    [
        ("at 9.40", "à 9h40", False),
        ("at 9:40", "à 9 h 40", False),
        ("at 4.20 p.m.", "à 16h20", False),
        ("at 9.40", "à 8h15", True),
    ],
)
def test_times_of_day(e, f, differ):
    assert numbers_differ(e, f) == numbers_differ(f, e) == differ


def test_close_relatives_get_tags_of_their_own():
    names = ["pes", "prs", "srp", "cnr", "prs_Arab", "cmn_Hans", "fra"]
    assert list(map(as_tag, names)) == ["fa", "fa-AF", "sr", "sr-ME", "fa-Arab-AF", "zh-Hans", "fr"]
