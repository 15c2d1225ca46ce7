"""Load the lower layers of any family's encoder, and its tokenizer."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import torch
import transformers

from ibm1_spark.encoders.recipes import Recipe

log = logging.getLogger(__name__)

_SAFE: Any = {"local_files_only": True, "trust_remote_code": False}
_MOST_SUBWORDS = 100  # of one word; more are found only in what is no word
_LEAD = "a"  # a word to put before another


def load_model(folder: Path, layer: int, dtype: Any, recipe: Recipe) -> Any:
    """Load a model whose output is that of this layer.

    The later layers and a decoder are neither read nor run.
    """
    with _quiet():
        config = transformers.AutoConfig.from_pretrained(folder, **_SAFE)
        is_cut = layer < config.num_hidden_layers
        config.num_hidden_layers = layer
        config.use_cache = False
        for name in ("decoder_layers", "num_decoder_layers"):
            if hasattr(config, name):
                setattr(config, name, 0)
        weights = {"dtype": dtype, "use_safetensors": True, "output_loading_info": True}
        model, loaded = transformers.AutoModel.from_pretrained(
            folder, config=config, **weights, **_SAFE
        )
    computed = [name for name, part in model.named_modules() if "Sinusoid" in type(part).__name__]
    spared = ("pooler", "decoder.", *computed)
    if missing := sorted(x for x in loaded["missing_keys"] if not any(y in x for y in spared)):
        raise ValueError(f"its weights lack {missing[0]}")
    if hasattr(model, "set_default_language") and not config.default_language:
        model.set_default_language(language := config.languages[0])
        advice = "default_language in its config.json chooses another"
        log.warning("the encoder uses its adapters of %s for both sides; %s", language, advice)
    model = (model.get_encoder() if hasattr(model, "decoder") else model).eval()
    if is_cut and not recipe.has_last_norm:
        _leave_out_last_norm(model)
    return model


def _leave_out_last_norm(model: Any) -> None:
    """Skip the last normalization.

    Families name it differently, but it is in no numbered layer, and its output is the model's.
    """
    outputs: dict[Any, Any] = {}
    hooks = [
        part.register_forward_hook(lambda part, _, output: outputs.update({part: output}))
        for name, part in model.named_modules()
        if "Norm" in type(part).__name__ and not any(map(str.isdecimal, name.split(".")))
    ]
    with torch.inference_mode():
        last = model(input_ids=torch.zeros((1, 4), dtype=torch.long)).last_hidden_state
    for hook in hooks:
        hook.remove()
    for part, output in outputs.items():
        if torch.equal(output, last):
            part.register_forward_hook(lambda _, inputs, output: inputs[0])


class Tokenizer:
    def __init__(self, folder: Path, recipe: Recipe) -> None:
        with _quiet():
            self._own: Any = transformers.AutoTokenizer.from_pretrained(
                folder, add_prefix_space=True, split_special_tokens=True, **_SAFE
            )
        if len(self._own) <= len(self._own.all_special_ids):
            raise ValueError("its tokenizer has no vocabulary")
        ids, [self._lead] = self._own(_LEAD)["input_ids"], self._ids([_LEAD])
        first = next(k for k in range(len(ids)) if ids[k : k + len(self._lead)] == self._lead)
        self.before, self.after = ids[:first], ids[first + len(self._lead) :]  # special tokens
        self.padding = self._own.pad_token_id or 0
        self._has_spaces = recipe.has_spaces

    def _ids(self, texts: list[Any], **more: Any) -> list[list[int]]:
        return list(self._own(texts, add_special_tokens=False, verbose=False, **more)["input_ids"])

    def subwords(self, words: Iterable[str]) -> dict[str, list[int]]:
        """Split words into subwords.

        A word of which the tokenizer leaves nothing is unknown, and so keeps its place.
        """
        distinct = list(set(words))
        unknown = [self._own.unk_token_id or 0]
        if self._has_spaces:  # many tokenizers ignore add_prefix_space
            by_word = [x[len(self._lead) :] for x in self._ids([f"{_LEAD} {x}" for x in distinct])]
        else:
            by_word = self._ids([[word] for word in distinct], is_split_into_words=True)
        return {
            x: ids[:_MOST_SUBWORDS] or unknown for x, ids in zip(distinct, by_word, strict=True)
        }


@contextmanager
def _quiet() -> Iterator[None]:
    """Keep transformers from listing every layer that is left out."""
    theirs = transformers.utils.logging
    level = theirs.get_verbosity()
    has_bars = theirs.is_progress_bar_enabled()
    theirs.set_verbosity_error()
    theirs.disable_progress_bar()
    try:
        yield
    finally:
        theirs.set_verbosity(level)
        if has_bars:
            theirs.enable_progress_bar()
