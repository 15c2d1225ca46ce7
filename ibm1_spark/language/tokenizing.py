"""Tokenize much text on every core. The tokenizer holds the GIL, so that takes processes."""

import logging
import pickle
import signal
from contextlib import suppress
from functools import partial
from itertools import chain

from ibm1_spark.kernels.threads import idle_threads, in_parallel, thread_count
from ibm1_spark.language.tokenizer import tokenize
from ibm1_spark.system.processes import run_module

log = logging.getLogger(__name__)

_LEAST_CHARACTERS = 1 << 18  # for a process, which needs time and memory for its dictionaries


def tokenize_all(texts: list[str], tokenizer: str) -> list[str]:
    """Tokenize many texts, on all idle cores if that pays."""
    count = min(1 + idle_threads(), sum(map(len, texts)) // _LEAST_CHARACTERS)
    if not count or thread_count() == 1:
        return _here(tokenizer, texts)
    parts = [texts[len(texts) * k // count : len(texts) * (k + 1) // count] for k in range(count)]
    return list(chain.from_iterable(in_parallel(partial(_elsewhere, tokenizer), parts)))


def _here(tokenizer: str, texts: list[str]) -> list[str]:
    return [tokenize(text, tokenizer) for text in texts]


def _elsewhere(tokenizer: str, texts: list[str]) -> list[str]:
    """Tokenize in another process.

    If that fails, the work is done here, and any fault of the text shows as it usually does.
    """
    with suppress(OSError, EOFError, pickle.UnpicklingError):
        done = run_module(tokenize.__module__, [tokenizer], pickle.dumps(texts))
        if not done.returncode:
            return list(pickle.loads(done.stdout))
        if done.returncode == -signal.SIGINT:  # Ctrl-C reaches the helpers too
            raise KeyboardInterrupt
        log.debug("%s", done.stderr.decode(errors="replace"))
    return _here(tokenizer, texts)
