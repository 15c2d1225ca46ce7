"""Run an encoder: from sentences to a vector for each of their subwords."""

import logging
import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, lru_cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import torch

from ibm1_spark.encoders.calibration import PROBE
from ibm1_spark.encoders.files import Encoder
from ibm1_spark.encoders.pretrained import Tokenizer, load_model
from ibm1_spark.encoders.recipes import RECIPES, Recipe
from ibm1_spark.encoders.similarity import Vectors, similarity
from ibm1_spark.errors import InputError, one_line
from ibm1_spark.kernels.jit import Doubles, Floats
from ibm1_spark.kernels.loader import features
from ibm1_spark.kernels.threads import in_parallel
from ibm1_spark.text.tokens import starts_of

log = logging.getLogger(__name__)

_BATCH_SUBWORDS, _INT8_BATCH_SUBWORDS = 2048, 384
# A sentence is padded to a multiple of this, and not to the longest in its batch. Otherwise its
# neighbours would change the rounding of its vectors, and so now and then a link.
_PADDING = 4
_MOST_INT8_ERROR = 0.1  # in the probe's similarities, as a share of their standard deviation
_LOCK = threading.RLock()  # one call has all the cores


class Network:
    def __init__(self, folder: Path, layer: int, recipe: Recipe, device: str) -> None:
        # bfloat16 is about twice as fast where the processor has it, and far slower elsewhere.
        is_halved = device == "cpu" and not recipe.has_int8 and "avx512bf16" in features()
        dtype = torch.bfloat16 if is_halved else torch.float32
        self.model = load_model(folder, layer, dtype, recipe).to(device)
        self.tokenizer = Tokenizer(folder, recipe)
        self._device = device
        self.is_int8 = False
        # RoBERTa's positions start at 2.
        positions = getattr(self.model.config, "max_position_embeddings", 1 << 20) - 2
        special = len(self.tokenizer.before + self.tokenizer.after)
        self._window = min(positions, recipe.window) // _PADDING * _PADDING - special
        if device == "cpu" and recipe.has_int8:
            self._use_int8()

    def _use_int8(self) -> None:
        """Use 8 bits unless that changes the result.

        Some models have a few values so large that 8 bits leave nothing of the others.
        """
        if not (find_spec("onnxruntime") and find_spec("onnx")):
            log.warning("the encoder would be faster with onnxruntime; install the [encoder] extra")
            return
        from ibm1_spark.encoders.int8 import quantize

        exact = np.concatenate(self.probe, axis=None)
        undo = quantize(self.model)
        self.is_int8 = True
        error = np.concatenate(self._probed(), axis=None) - exact
        log.debug("int8 moves the similarities by %.4f of %.4f", error.std(), exact.std())
        if not error.std() <= _MOST_INT8_ERROR * exact.std():
            self.is_int8 = False
            undo()

    @cached_property
    def probe(self) -> list[Doubles]:
        """Return the similarities of the pairs in PROBE."""
        return self._probed()

    def _probed(self) -> list[Doubles]:
        [vectors] = self.vectors([side for pair in PROBE for side in pair])
        return list(map(similarity, vectors[::2], vectors[1::2]))

    def vectors(
        self, sentences: list[list[str]], layers: Sequence[int] = ()
    ) -> list[list[Vectors]]:
        """Return the vectors of each sentence, for each of these layers or else for the top one."""
        with _LOCK:
            subwords = self.tokenizer.subwords(word for sentence in sentences for word in sentence)
            ids = [[x for word in sentence for x in subwords[word]] for sentence in sentences]
            windows = [list(_windows(len(sentence_ids), self._window)) for sentence_ids in ids]
            inputs = [
                sentence_ids[seen]
                for sentence_ids, spans in zip(ids, windows, strict=True)
                for seen, _ in spans
            ]
            states = iter(self._states(inputs, layers))
        by_layer = []
        for sentence, spans in zip(sentences, windows, strict=True):
            starts = starts_of(np.array([len(subwords[word]) for word in sentence]))
            joined = np.concatenate([next(states)[:, kept] for _, kept in spans], axis=1)
            by_layer.append([Vectors(layer, starts) for layer in joined])
        return list(map(list, zip(*by_layer, strict=True)))

    def _states(self, inputs: list[list[int]], layers: Sequence[int]) -> list[Floats]:
        """Return [layers, subwords, dimensions] for each input, without its special tokens."""
        before, after = self.tokenizer.before, self.tokenizer.after
        # Integers are as fast for few rows as for many, so they need no padding.
        step, most = (1, _INT8_BATCH_SUBWORDS) if self.is_int8 else (_PADDING, _BATCH_SUBWORDS)
        by_length = defaultdict(list)
        batches = []
        for k, ids in enumerate(inputs):
            by_length[-(-len(before + ids + after) // step) * step].append(k)
        for length, members in sorted(by_length.items(), reverse=True):
            size = max(most // length, 1)
            batches += [(length, members[k : k + size]) for k in range(0, len(members), size)]
        states: dict[int, Floats] = {}

        def run(batch: tuple[int, list[int]]) -> None:
            rows = [before + inputs[k] + after for k in batch[1]]
            outputs = self.forward(rows, batch[0], layers).float().cpu().numpy()
            for k, output in zip(batch[1], outputs, strict=True):
                states[k] = output[:, len(before) :][:, : len(inputs[k])]

        if self.is_int8:
            with one_core_a_thread():
                in_parallel(run, batches)
        else:
            list(map(run, batches))
        return [states[k] for k in range(len(inputs))]

    def forward(self, rows: list[list[int]], length: int, layers: Sequence[int] = ()) -> Any:
        """Run the network, and return [rows, layers, length, dimensions] on the device."""
        tensor = partial(torch.tensor, device=self._device)
        padding = [self.tokenizer.padding]
        given = {"input_ids": tensor([row + padding * (length - len(row)) for row in rows])}
        if any(len(row) < length for row in rows):
            given["attention_mask"] = tensor([[1] * len(x) + [0] * (length - len(x)) for x in rows])
        with torch.inference_mode():
            output = self.model(**given, output_hidden_states=bool(layers))
            return torch.stack([output.hidden_states[k] for k in layers] or [output[0]], dim=1)


@contextmanager
def one_core_a_thread() -> Iterator[None]:
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def _windows(length: int, most: int) -> Iterator[tuple[slice, slice]]:
    """Yield what each window sees of a sentence, and what is kept of that.

    The windows overlap for context.
    """
    step = length if length <= most else most // 2
    for first in range(0, length, step):
        start = max(min(first - most // 4, length - most), 0)
        yield slice(start, start + most), slice(first - start, first - start + step)


def device_of(encoder: Encoder) -> str:
    """Choose the GPU that Spark has given to the task, or else any that there is."""
    if encoder.device in ("auto", "cuda") and encoder.own_gpu and (gpu := encoder.own_gpu()):
        return gpu
    if encoder.device != "auto":
        return encoder.device
    return (
        torch.accelerator.current_accelerator().type if torch.accelerator.is_available() else "cpu"
    )


def network_of(encoder: Encoder) -> Network:
    """Load an encoder's network, once in each process."""
    folder = encoder.folder()
    device = device_of(encoder)
    try:
        torch.zeros(1, device=device).cpu()
    except Exception as error:  # each kind of device has its own
        raise InputError(f"--device {device}: cannot be used ({one_line(error)[:200]})") from None
    try:
        with _LOCK:
            return _loaded(folder, encoder.layer, encoder.recipe, device, encoder.checksum)
    except MemoryError:
        raise
    except Exception as error:  # transformers, tokenizers and safetensors each have their own
        raise InputError(f"{encoder.name}: cannot be loaded ({one_line(error)[:300]})") from None


@lru_cache(maxsize=1)
def _loaded(folder: Path, layer: int, recipe: int, device: str, checksum: str) -> Network:
    return Network(folder, layer, RECIPES[recipe], device)
