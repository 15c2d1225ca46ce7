"""A command is one file, from which it gets its flags, checks, config file, function and Spark."""

import importlib
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import FRENCH, read_pairs, write

import ibm1_spark
from ibm1_spark import commands, jobs

TOY = '''
"""`ibm1 count-links` prints how many links each pair has."""

from ibm1_spark.frame.command import command, options_class
from ibm1_spark.frame.common_options import CORPUS_HELP, FOR_A_CORPUS, MODEL_HELP, OneOutput
from ibm1_spark.options.declaring import INPUT, MODEL, argument, option


@options_class
class CountOptions(OneOutput):
    SHARED = FOR_A_CORPUS

    model: str = argument(MODEL, MODEL_HELP)
    corpus: str = argument(INPUT, CORPUS_HELP)
    at_most: int = option(int, 99, "the highest count to print", limits=(1, 99))


def lines(at_most, alignments):
    return [str(min(len(one.links), at_most)) for one in alignments]


@command(CountOptions, "count the links of each pair", "run corpus.txt")
def count_links(options, job):
    """Write the counts, and return the number of pairs."""
    from functools import partial

    from ibm1_spark.commands.align.links import Align
    from ibm1_spark.frame.model_setup import model_for
    from ibm1_spark.frame.runners.choosing import runner_for

    output = job.outputs.blocks(options.out)
    trained = model_for(job, options.model)
    runner = runner_for(job, options.corpus, trained)
    runner.write_lines(Align(trained), partial(lines, options.at_most), output)
    return runner.tally.pairs
'''


@pytest.fixture
def counts(tmp_path, monkeypatch, train):
    """Declares the command, trains a model, and gives the counts that are right."""
    write(tmp_path / "more" / "count_links.py", TOY)
    monkeypatch.setattr(commands, "__path__", [*commands.__path__, str(tmp_path / "more")])
    train(FRENCH, "--iterations", 3)
    yield [len(one.links) for one in ibm1_spark.load("run").align_corpus(read_pairs(FRENCH))]
    sys.modules.pop("ibm1_spark.commands.count_links", None)


def test_it_gets_flags_help_and_completion(ibm1, counts):
    assert "count the links of each pair" in ibm1("--help").out
    assert "the highest count to print (default: 99)" in ibm1("count-links", "--help").out
    assert "--at-most" in ibm1("completion", "bash").out
    found = ibm1("count-links", "run", FRENCH, "--at-most", 4).lines
    assert found == [str(min(count, 4)) for count in counts] and "4" in found


def test_it_gets_a_config_file_and_checks(ibm1, counts):
    config = write("conf/mine.toml", 'at-most = 1\nout = "counts"\non_error = "skip"')
    ibm1("count-links", "run", FRENCH, "--config", config, "--at-most", 2)
    assert set(Path("conf/counts").read_text().split()) == {"2"}
    assert "from 1 to 99" in ibm1("count-links", "run", FRENCH, "--at-most", 0, status=2).err
    write(config, "at_mots = 1")
    said = ibm1("count-links", "run", FRENCH, "--config", config, status=2).err
    assert "mine.toml: unknown key 'at_mots'; did you mean 'at_most'?" in said


def test_it_gets_a_function(counts):
    assert jobs.count_links("run", FRENCH, out="counts") == len(counts)
    assert list(map(int, Path("counts").read_text().split())) == counts
    with pytest.raises(ibm1_spark.InputError, match="--at-most takes a whole number"):
        jobs.count_links("run", FRENCH, at_most="few")


@pytest.mark.slow
def test_it_runs_on_spark(counts, spark, tmp_path):
    """A real command's file is in the package, which the job sends. This one is sent by hand."""
    spark.sparkContext.addPyFile(str(tmp_path / "more" / "count_links.py"))
    sys.path.insert(0, str(tmp_path / "more"))
    toy = importlib.import_module("count_links").count_links
    sys.path.remove(str(tmp_path / "more"))
    out = (tmp_path / "counts").as_uri()
    toy.as_function("run", FRENCH.as_uri(), out=out, engine="spark", partitions=3, parts=True)
    parts = sorted(Path("counts").iterdir())
    assert len(parts) == 3 and [int(x) for p in parts for x in p.read_text().split()] == counts


@pytest.mark.parametrize("words", [["--help"], ["project", "--help"]])
def test_help_imports_nothing_heavy(words):
    program = f"""
import sys
from ibm1_spark.cli import main
try:
    main({words})
finally:
    print("numpy" in sys.modules, file=sys.stderr)
"""
    answer = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert answer.stderr == "False\n" and "usage: ibm1" in answer.stdout
