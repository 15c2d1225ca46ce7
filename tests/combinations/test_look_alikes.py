"""Input that looks like something else. The sentences are model-written."""

from helpers import write

from ibm1_spark import jobs
from ibm1_spark.language.names import as_tag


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


def test_close_relatives_get_tags_of_their_own():
    names = ["pes", "prs", "srp", "cnr", "prs_Arab", "cmn_Hans", "fra"]
    assert list(map(as_tag, names)) == ["fa", "fa-AF", "sr", "sr-ME", "fa-Arab-AF", "zh-Hans", "fr"]
