"""The command line: runs, batches, options, and how it behaves as a process."""

import errno
import os
import pty
import resource
import shutil
import signal
import subprocess
import zipfile
from pathlib import Path

import pytest
from helpers import (
    COMMAND,
    FRENCH,
    ROOT,
    everything_in,
    metrics_in,
    results_in,
    translated_pairs,
    write,
    write_pairs,
)

import ibm1_spark

COMMANDS = ["train", "batch", "align", "score", "lexicon", "symmetrize", "evaluate", "explain"]
COMMANDS += ["report", "fast-align", "completion", "tune", "filter", "phrases", "atools"]
COMMANDS += ["stand-in"]


def test_a_run_writes_its_files_and_shows_each_likelihood(train):
    answer = train(FRENCH)
    names = ["alignments.txt", "metrics.json", "model", "report.html", "samples.json"]
    assert sorted(os.listdir("run")) == names
    metrics = metrics_in("run")
    expected = {"pairs": 56, "skipped": 0, "engine": "local", "stopped_by": "iterations"}
    assert expected.items() <= metrics.items()
    assert (answer.out, len(metrics["iterations"])) == ("", 20)
    assert all(f"{entry['log_likelihood']:.4f}" in answer.err for entry in metrics["iterations"])
    assert "\x1b" not in answer.err
    assert train(FRENCH, "--quiet", out="other").err == ""


def test_output_is_replaced_only_when_asked_and_only_the_runs_files(train):
    train(write("c", "a ||| x\n\n"), "--tokenize")
    write("run/notes.txt", "mine")
    before = everything_in("run")
    assert "give --overwrite" in train(FRENCH, status=2).err
    train(write("bad", "a ||| x\nb\n"), "--overwrite", status=2)
    assert "its own input" in train("run/tokenized.txt", "--overwrite", status=2).err
    assert everything_in("run") == before
    train(FRENCH, "--overwrite")
    assert Path("run/notes.txt").read_text() == "mine"
    assert not {"skipped.tsv", "tokenized.txt"} & set(os.listdir("run"))


def test_a_single_output_file_is_protected_too(ibm1, train):
    train(FRENCH)
    write("links", "earlier")
    assert "give --overwrite" in ibm1("align", "run", FRENCH, "--out", "links", status=2).err
    ibm1("align", "run", write("bad", "a ||| x\nb\n"), "--out", "links", "--overwrite", status=2)
    assert Path("links").read_text() == "earlier"
    Path("d").mkdir()
    assert "is a folder" in ibm1("align", "run", FRENCH, "--out", "d", "--overwrite", status=2).err
    ibm1("align", "run", FRENCH, "--out", "links", "--overwrite")
    assert Path("links").read_text() == Path("run/alignments.txt").read_text()


@pytest.mark.parametrize("files_that_fit", range(4))
def test_a_disk_that_fills_while_publishing_leaves_earlier_output_whole(
    train, monkeypatch, files_that_fit
):
    train(FRENCH, "--iterations", 1)
    before, move, room = everything_in("run"), shutil.move, [None] * files_that_fit

    def move_while_there_is_room(source, target):
        if not room:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(target))
        room.pop()
        move(source, target)

    monkeypatch.setattr(shutil, "move", move_while_there_is_room)
    answer = train(FRENCH, "--iterations", 2, "--overwrite", "--quiet", status=1)
    assert answer.err == "ibm1: error: run: No space left on device\n"
    assert everything_in("run") == before


def test_a_write_that_the_system_refuses_leaves_earlier_output_whole(train):
    train(FRENCH, "--iterations", 1)
    before = everything_in("run")
    again = [*COMMAND, "train", FRENCH, "--out", "run", "--engine", "local", "--overwrite", "-q"]

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))

    done = subprocess.run(again, capture_output=True, text=True, preexec_fn=limit_files)
    assert (done.returncode, done.stderr) == (1, "ibm1: error: run: File too large\n")
    assert everything_in("run") == before


def test_resume_refuses_other_input_or_settings(train, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(
            "ibm1_spark.commands.train.steps.write_links",
            lambda *_: signal.raise_signal(signal.SIGINT),
        )
        train(FRENCH, status=130)
    assert os.listdir("run/ibm1-checkpoint") == ["0000015"]
    assert "give --resume or --overwrite" in train(FRENCH, status=2).err
    assert "made with --lowercase False" in train(FRENCH, "--resume", "--lowercase", status=2).err
    other = write("other", FRENCH.read_text().replace("chien", "chiot"))
    assert "made from other input" in train(other, "--resume", status=2).err
    train(FRENCH, "--resume")
    assert "finished already" in train(FRENCH, "--resume").err
    assert "made with --iterations 20" in train(FRENCH, "--resume", "--iterations", 3, status=2).err


def test_a_table_that_will_not_fit_is_refused_with_settings_that_work(train):
    write_pairs("c", translated_pairs(0, 2000, words=3000)[0])
    error = train("c", "--memory", "4m", status=1).err
    assert "iteration" not in error
    estimate = int(error.split("would have about ")[1].split()[0].replace(",", ""))
    train("c", "--memory", "4m", "--prune", error.split("--prune ")[1].split(",")[0], out="pruned")
    train("c", "--memory", error.split("a machine with ")[1].split(",")[0], "--iterations", 1)
    assert estimate == pytest.approx(metrics_in("run")["iterations"][0]["entries"], rel=0.1)


@pytest.mark.parametrize("source", ["folder", "zip", "toml"])
def test_one_bad_corpus_does_not_stop_a_batch(ibm1, train, source):
    write("all/bad.txt", "a ||| x\nbroken\n")
    write("all/broken.zip", b"PK\x03\x04 and no more")
    write("all/french.txt", FRENCH.read_bytes())
    write("all/moses.en", "a\n")
    write("all/moses.fr", "x\n")
    write("all/README.md", "not a corpus")
    with zipfile.ZipFile("zip", "w") as archive:
        for path in Path("all").iterdir():
            archive.write(path)
    entries = [f'path = "all/{name}"' for name in ("bad.txt", "broken.zip", "french.txt")]
    entries.append('path = "all/moses.en"\nforeign = "all/moses.fr"\nmodel = "ibm2"')
    write("list.toml", "".join(f"[[corpus]]\n{entry}\n" for entry in entries))
    location = {"folder": "all", "zip": "zip", "toml": "list.toml"}[source]
    batch = ["batch", location, "--out", "out", "--engine", "local"]

    rows = [line.split() for line in ibm1(*batch, status=1).lines[1:]]
    assert [row[:2] for row in rows] == [
        ["bad", "failed:"],
        ["broken", "failed:"],
        ["french", "ok"],
        ["moses", "ok"],
    ]
    assert "line 2" in " ".join(rows[0])
    train(FRENCH)
    assert results_in("out/french") == results_in("run")
    assert 'href="./french/report.html"' in Path("out/index.html").read_text()
    assert "give --overwrite or --resume" in ibm1(*batch, status=2).err
    assert ibm1(*batch, "--resume", status=1).out.count("finished before") == 2


def test_the_five_language_batch(ibm1):
    answer = ibm1("batch", ROOT / "conf/five-languages.toml", "--out", "out", "--engine", "local")
    assert [line.split()[1] for line in answer.lines[1:]] == ["ok"] * 5


def test_a_config_file_yields_to_the_command_line(train):
    write("conf/run.toml", 'model = "diagonal"\niterations = 9\nmax-length = 5\ngold = "gold"\n')
    write("conf/gold", "0-0\n")
    train(FRENCH, "--config", "conf/run.toml", "--iterations", 2)
    metrics = metrics_in("run")
    assert (metrics["model"], len(metrics["iterations"]), metrics["scored_pairs"]) == (
        "diagonal",
        2,
        1,
    )
    assert metrics["skipped"] > 0


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ("iteratons = 3", "run.toml: unknown key 'iteratons'; did you mean 'iterations'?"),
        ('model = "hmn"', "did you mean 'hmm'?"),
        ('iterations = "3"', "--iterations takes a whole number"),
        ("epsilon = nan", "--epsilon must be above 0"),
        ("iterations =", "run.toml: not valid TOML"),
        ("tension = 2", "--tension needs --model diagonal"),
        ('symmetrize = "union"\ndirection = "reverse"', "need --direction both"),
    ],
)
def test_bad_options_are_refused(train, config, message):
    [line] = train(FRENCH, "--config", write("run.toml", config), status=2).err.splitlines()
    assert message in line


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(ibm1, command):
    assert f"example:\n  ibm1 {command} " in ibm1(command, "--help").out
    assert command in ibm1("--help").out


def test_version_and_completion(ibm1):
    assert ibm1("--version").out == f"ibm1-spark {ibm1_spark.__version__}\n"
    script = ibm1("completion", "bash").out
    ask = 'COMP_WORDS=(ibm1 train --model h); COMP_CWORD=3; _shtab_ibm1; echo "${COMPREPLY[@]}"'
    assert (
        subprocess.run(["bash", "-c", f"{script}\n{ask}"], capture_output=True).stdout == b"hmm\n"
    )


def test_show_lines_up_wide_characters(ibm1):
    write("table", "teacher 老师 1\nreads 读 1\nbooks 书 1\n")
    shown = ibm1(
        "align", "table", write("c", "teacher reads books ||| 老师 读 \x1b 书\n"), "--show"
    )
    assert shown.lines[1:3] == ["f: 老师     读     \ufffd  书", "   teacher  reads  -  books"]


def test_lexicon_options(ibm1):
    write("table", "=SUM(A1)\t-1\t0.75\n=SUM(A1)\tx,y\t0.25\nb\tz\t1\n")
    assert ibm1("lexicon", "table", "--min-probability", 0.75).lines == [
        "=SUM(A1)\t-1\t0.75",
        "b\tz\t1",
    ]
    assert ibm1("lexicon", "table", "--top", 1, "b").lines == ["b\tz\t1"]
    assert "unrecognized arguments: --tpo" in ibm1("lexicon", "table", "--tpo", status=2).err
    assert "has not seen 'c'" in ibm1("lexicon", "table", "c").err
    rows = ibm1("lexicon", "table", "=SUM(A1)", "--spreadsheet").out.splitlines()
    assert rows[1:] == ["'=SUM(A1),'-1,0.75", '\'=SUM(A1),"x,y",0.25']


@pytest.mark.parametrize("pair", ["a b ||| y x\n", "a b\ny x\n\n", "a b\ty x\n"])
def test_align_answers_each_pair_as_it_arrives(ibm1, pair):
    arguments = [*COMMAND, "align", write("table", "a x 1\nb y 1\n"), "-"]
    with subprocess.Popen(
        arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as process:
        for _ in range(3):
            process.stdin.write(pair)
            process.stdin.flush()
            assert process.stdout.readline() == "0-1 1-0\n"
    assert process.returncode == 0


def test_a_pipe_that_closes_early_ends_the_command_quietly(ibm1):
    arguments = [*COMMAND, "align", write("table", "a x 1"), write("c", "a ||| x\n" * 100_000)]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"0-0\n"
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 0


def test_a_terminal_gets_a_progress_bar(ibm1):
    ours, theirs = pty.openpty()
    arguments = [
        *COMMAND,
        "train",
        FRENCH,
        "--out",
        "run",
        "--engine",
        "local",
        "--iterations",
        "2",
    ]
    subprocess.run(arguments, stderr=theirs, env=os.environ | {"TERM": "xterm"}, check=True)
    shown = os.read(ours, 1 << 16).decode()
    assert "iteration 2/2" in shown
    assert "━" in shown


def test_without_java_training_says_so_and_runs_locally(ibm1, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("JAVA_HOME", raising=False)
    assert "no Java was found" in ibm1("train", FRENCH, "--out", "run").err
    assert metrics_in("run")["engine"] == "local"
    assert (
        "needs Java" in ibm1("train", FRENCH, "--out", "other", "--engine", "spark", status=1).err
    )
