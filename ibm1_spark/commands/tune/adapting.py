"""Train an adapter, so that linked words become each other's most similar (Wang et al. 2022)."""

import logging
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from safetensors.numpy import save

from ibm1_spark.encoders.network import one_core_a_thread
from ibm1_spark.encoders.similarity import MEAN_SMOOTHING, Vectors
from ibm1_spark.kernels.jit import Floats
from ibm1_spark.kernels.threads import in_parallel

log = logging.getLogger(__name__)

_WIDTH = 256
_EPOCHS = 3
_BATCH = 8
_RATE = 1e-3
_DROPOUT = 0.1
_TEMPERATURE = 0.06


class Example(NamedTuple):
    e: Vectors
    f: Vectors
    links: Floats  # [n, m] 1 if sure, and a half if possible


def train_adapters(sets: Sequence[Sequence[Example]]) -> list[bytes]:
    """Train an adapter for each set.

    Each has one core and its own random numbers, so that a run repeats.
    """
    done: list[int] = []

    def train(k: int) -> bytes:
        adapter = _trained(sets[k])
        done.append(k)
        progress = ("adapting", len(done), len(sets))
        log.info("trained adapter %d/%d", *progress[1:], extra={"progress": progress})
        return adapter

    with one_core_a_thread():
        return in_parallel(train, range(len(sets)))


def _trained(examples: Sequence[Example]) -> bytes:
    """Train one adapter, which starts as no change at all."""
    random = np.random.default_rng(0)
    size = examples[0].e.subwords.shape[1]
    first = {
        "down": random.uniform(-1, 1, (size, _WIDTH)) / size**0.5,
        "down_bias": np.zeros(_WIDTH),
    }
    first |= {"up": np.zeros((_WIDTH, size)), "up_bias": np.zeros(size)}
    weights = {
        k: torch.tensor(x, dtype=torch.float32, requires_grad=True) for k, x in first.items()
    }

    def words(side: Vectors) -> Any:
        """Make the words' vectors as `adapted` and then `similarity` do."""
        x = torch.tensor(side.subwords)
        kept = torch.tensor(random.random(x.shape, np.float32) >= _DROPOUT) / (1 - _DROPOUT)
        h = (x * kept) @ weights["down"] + weights["down_bias"]
        x = x + torch.nn.functional.gelu(h, approximate="tanh") @ weights["up"] + weights["up_bias"]
        x = x - x.sum(dim=0) / (len(x) + MEAN_SMOOTHING)
        membership = np.eye(len(side.starts) - 1, dtype=np.float32).repeat(
            np.diff(side.starts), axis=1
        )
        return torch.nn.functional.normalize(torch.tensor(membership) @ x)

    optimizer = torch.optim.AdamW(weights.values(), _RATE)
    with torch.enable_grad():
        for _ in range(_EPOCHS):
            order = random.permutation(len(examples))
            for batch in np.split(order, range(_BATCH, len(order), _BATCH)):
                optimizer.zero_grad()
                for e, f, links in (examples[k] for k in batch):
                    scores = words(e) @ words(f).T / _TEMPERATURE
                    both_ways = scores.log_softmax(dim=0) + scores.log_softmax(dim=1)
                    (-(torch.tensor(links) * both_ways).sum()).backward()
                optimizer.step()
    return bytes(save({name: x.detach().numpy() for name, x in weights.items()}))
