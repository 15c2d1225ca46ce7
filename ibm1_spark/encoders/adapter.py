"""A small network on top of a frozen encoder: x + up(gelu(down(x))) for each subword's vector.

It travels and is saved as the bytes of a safetensors file. `adapting` trains one.
"""

from functools import lru_cache

import numpy as np

from ibm1_spark.encoders.similarity import Vectors
from ibm1_spark.kernels.jit import Floats


def adapted(vectors: Vectors, adapter: bytes | None) -> Vectors:
    if not adapter:
        return vectors
    weights = _weights_in(adapter)
    x = vectors.subwords
    h = x @ weights["down"] + weights["down_bias"]
    h *= 0.5 + 0.5 * np.tanh(np.float32(np.sqrt(2 / np.pi)) * (h + 0.044715 * h * h * h))
    return Vectors(
        np.asarray(x + h @ weights["up"] + weights["up_bias"], np.float32), vectors.starts
    )


@lru_cache(maxsize=1)
def _weights_in(adapter: bytes) -> dict[str, Floats]:
    from safetensors.numpy import load

    return dict(load(adapter))
