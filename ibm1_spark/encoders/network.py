"""Run an encoder: from sentences to a vector for each of their subwords."""

import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import torch
import transformers

from ibm1_spark.corpus.text import starts_of
from ibm1_spark.encoders.files import Encoder
from ibm1_spark.encoders.similarity import Vectors
from ibm1_spark.errors import InputError, one_line
from ibm1_spark.kernels.jit import Floats
from ibm1_spark.kernels.loader import features

_LONGEST_WINDOW = 512
_MOST_SUBWORDS = 100  # of one word; more are found only in what is no word
_BATCH_SUBWORDS = 2048
# A sentence is padded to a multiple of this, and not to the longest in its batch. Otherwise its
# neighbours would change the rounding of its vectors, and so now and then a link.
_PADDING = 4
_LOCK = threading.Lock()  # torch shares one batch among the cores


class Network:
    def __init__(self, folder: Path, layer: int) -> None:
        safe: Any = {"local_files_only": True, "trust_remote_code": False}
        config = transformers.AutoConfig.from_pretrained(folder, **safe)
        config.num_hidden_layers = layer  # the later ones are neither read nor run
        # bfloat16 is about twice as fast where the processor has it, and far slower elsewhere.
        dtype = torch.bfloat16 if "avx512bf16" in features() else torch.float32
        weights = {"dtype": dtype, "use_safetensors": True, "output_loading_info": True}
        model, loaded = transformers.AutoModel.from_pretrained(
            folder, config=config, **weights, **safe
        )
        if missing := sorted(key for key in loaded["missing_keys"] if "pooler" not in key):
            raise ValueError(f"its weights lack {missing[0]}")
        self._model = (model.get_encoder() if config.is_encoder_decoder else model).eval()
        self._tokenizer: Any = transformers.AutoTokenizer.from_pretrained(
            folder, add_prefix_space=True, split_special_tokens=True, **safe
        )
        if len(self._tokenizer) <= len(self._tokenizer.all_special_ids):
            raise ValueError("its tokenizer has no vocabulary")
        example = self._tokenizer("a", return_special_tokens_mask=True)
        ids, special = example["input_ids"], example["special_tokens_mask"]
        self._before, self._after = (
            ids[: special.index(0)],
            ids[len(ids) - special[::-1].index(0) :],
        )
        # RoBERTa's positions start at 2.
        positions = min(getattr(config, "max_position_embeddings", 1 << 20) - 2, _LONGEST_WINDOW)
        self._window = positions // _PADDING * _PADDING - len(self._before + self._after)

    def vectors(self, sentences: list[list[str]]) -> list[Vectors]:
        with _LOCK:
            subwords = self._subwords({word for sentence in sentences for word in sentence})
            ids = [[x for word in sentence for x in subwords[word]] for sentence in sentences]
            windows = [list(_windows(len(own), self._window)) for own in ids]
            inputs = [
                own[seen] for own, spans in zip(ids, windows, strict=True) for seen, _ in spans
            ]
            states = iter(self._states(inputs))
        return [
            Vectors(
                np.concatenate([next(states)[kept] for _, kept in spans]),
                starts_of(np.array([len(subwords[word]) for word in sentence])),
            )
            for sentence, spans in zip(sentences, windows, strict=True)
        ]

    def _subwords(self, words: set[str]) -> dict[str, list[int]]:
        """A word of which the tokenizer leaves nothing is unknown, and so keeps its place."""
        found = self._tokenizer(
            [[word] for word in words],
            is_split_into_words=True,
            add_special_tokens=False,
            verbose=False,
        )
        unknown = [self._tokenizer.unk_token_id or 0]
        pairs = zip(words, found["input_ids"], strict=True)
        return {word: ids[:_MOST_SUBWORDS] or unknown for word, ids in pairs}

    def _states(self, inputs: list[list[int]]) -> list[Floats]:
        """The last layer's vectors, without those of the special tokens."""
        rows = [self._before + ids + self._after for ids in inputs]
        by_length, states = defaultdict(list), dict[int, Floats]()
        for k, row in enumerate(rows):
            by_length[-(-len(row) // _PADDING) * _PADDING].append(k)
        for length, members in by_length.items():
            size = max(_BATCH_SUBWORDS // length, 1)
            for batch in (members[k : k + size] for k in range(0, len(members), size)):
                found = self._run([rows[k] for k in batch], length)[:, len(self._before) :]
                states |= {k: own[: len(inputs[k])] for k, own in zip(batch, found, strict=True)}
        return [states[k] for k in range(len(rows))]

    def _run(self, rows: list[list[int]], length: int) -> Floats:
        pad = self._tokenizer.pad_token_id or 0
        ids = torch.tensor([row + [pad] * (length - len(row)) for row in rows])
        mask = torch.arange(length) < torch.tensor([[len(row)] for row in rows])
        with torch.inference_mode():
            states = self._model(input_ids=ids, attention_mask=mask.long()).last_hidden_state
        return np.asarray(states.float().numpy())


def _windows(length: int, most: int) -> Iterator[tuple[slice, slice]]:
    """What each window sees of a sentence, and what is kept of that. They overlap for context."""
    step = length if length <= most else most // 2
    for first in range(0, length, step):
        start = max(min(first - most // 4, length - most), 0)
        yield slice(start, start + most), slice(first - start, first - start + step)


def network_of(encoder: Encoder) -> Network:
    """Loaded once in each process."""
    folder = encoder.folder()
    try:
        with _LOCK:
            return _loaded(folder, encoder.layer, encoder.checksum)
    except MemoryError:
        raise
    except Exception as error:  # transformers, tokenizers and safetensors each have their own
        raise InputError(f"{encoder.name}: cannot be loaded ({one_line(error)[:300]})") from None


@lru_cache(maxsize=1)
def _loaded(folder: Path, layer: int, checksum: str) -> Network:
    with _quiet():
        return Network(folder, layer)


@contextmanager
def _quiet() -> Iterator[None]:
    """transformers would list every layer that is left out."""
    logging = transformers.utils.logging
    level, has_bars = logging.get_verbosity(), logging.is_progress_bar_enabled()
    logging.set_verbosity_error()
    logging.disable_progress_bar()
    try:
        yield
    finally:
        logging.set_verbosity(level)
        if has_bars:
            logging.enable_progress_bar()
