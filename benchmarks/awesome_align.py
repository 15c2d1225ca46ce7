"""A plain version of awesome-align's rule (Dou and Neubig 2021), without its fine-tuning."""

from collections.abc import Iterator
from typing import Any

import torch
import transformers

LAYER, THRESHOLD, BATCH = 8, 0.001, 32


class AwesomeAlign:
    def __init__(self, name: str) -> None:
        self.tokenizer = transformers.AutoTokenizer.from_pretrained(name)
        self.model = transformers.AutoModel.from_pretrained(name, use_safetensors=True).eval()

    def align(self, pairs: list[Any]) -> Iterator[list[tuple[int, int]]]:
        """Two words are linked if two of their subwords pass the threshold in both softmaxes."""
        for (e_words, e), (f_words, f) in zip(
            *map(self._vectors, zip(*pairs, strict=True)), strict=True
        ):
            products = e @ f.T
            linked = (products.softmax(0) > THRESHOLD) & (products.softmax(1) > THRESHOLD)
            yield sorted({(e_words[i], f_words[j]) for i, j in linked.nonzero().tolist()})

    def _vectors(self, sentences: Any) -> list[tuple[list[int], Any]]:
        """Each subword's word and vector. Batches are by length, so that padding costs little."""
        order, found = sorted(range(len(sentences)), key=lambda k: len(sentences[k])), {}
        for first in range(0, len(order), BATCH):
            batch = order[first : first + BATCH]
            inputs = self.tokenizer(
                [sentences[k] for k in batch],
                is_split_into_words=True,
                padding=True,
                truncation=True,
                return_tensors="pt",
            )
            with torch.inference_mode():
                states = self.model(**inputs, output_hidden_states=True).hidden_states[LAYER]
            for row, k in enumerate(batch):
                words = inputs.word_ids(row)
                kept = [at for at, word in enumerate(words) if word is not None]
                found[k] = [words[at] for at in kept], states[row, kept]
        return [found[k] for k in range(len(sentences))]
