"""Much text is tokenized in other processes, and gets the tokens that it would get here."""

import random
import subprocess
import sys

import pytest

from ibm1_spark.alignment.writing import tokenized
from ibm1_spark.corpus.memory import sentences_from_pairs
from ibm1_spark.language import tokenizing
from ibm1_spark.language.text_rules import TextRules
from ibm1_spark.language.tokenizer import TOKENIZERS, best_tokenizer, tokenize
from ibm1_spark.text import tokens
from ibm1_spark.text.texts import to_text

PIECES = [*"ab1,.-'é\u0301\u02bc   ", "学生", "東京都", "は", "ภาษา", "<b>"]


@pytest.fixture
def texts(monkeypatch):
    """Enough for three processes."""
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    monkeypatch.setattr(tokenizing, "_LEAST_CHARACTERS", 500)
    rng = random.Random(0)
    return ["".join(rng.choices(PIECES, k=rng.randrange(20))) for _ in range(200)]


def test_other_processes_give_the_same_tokens(texts, monkeypatch):
    monkeypatch.setattr(tokenizing, "_here", pytest.fail)
    rules = TextRules(False, best_tokenizer(), merge_apostrophes=True, inline_tags=True)
    texts += ["line\nbreak", "half \ud800 a character"]
    assert rules.split_all(texts) == list(map(rules.split, texts))


@pytest.mark.parametrize("python", ["no-such-python", "false", "true", "echo"])
def test_without_other_processes_the_work_is_done_here(texts, monkeypatch, python):
    monkeypatch.setattr(sys, "executable", python)
    assert tokenizing.tokenize_all(texts, "unicode") == [tokenize(x, "unicode") for x in texts]


@pytest.mark.parametrize("tokenizer", TOKENIZERS)
def test_a_word_that_is_spared_the_tokenizer_would_stay_whole(tokenizer):
    word = "".join(filter(tokens._PLAIN_WORD.fullmatch, map(chr, range(0x3000))))
    assert len(word) > 500
    assert TextRules(False, tokenizer, merge_apostrophes=True).split(word) == word


def test_the_tokens_are_written_as_they_are_counted(texts):
    rules = TextRules(False, "unicode")
    pairs = [("", ""), *zip(texts, reversed(texts), strict=True), ("a", "")]
    lines = (" ".join([*rules.split(e).split(), "|||", *rules.split(f).split()]) for e, f in pairs)
    found = tokenized(to_text(sentences_from_pairs(pairs), rules))
    assert found.decode().split("\n") == [*lines, ""]


def test_work_that_ctrl_c_has_ended_is_not_done_again(monkeypatch):
    def interrupted(*_):
        code = "import signal; signal.raise_signal(signal.SIGINT)"
        return subprocess.run([sys.executable, "-c", code], capture_output=True)

    monkeypatch.setattr(tokenizing, "run_module", interrupted)
    monkeypatch.setattr(tokenizing, "thread_count", lambda: 2)
    with pytest.raises(KeyboardInterrupt):
        tokenizing.tokenize_all(["a b " * 100_000], best_tokenizer())
