"""Run a model's linear layers in 8-bit integers, through ONNX Runtime.

The usual dynamic quantization has one scale for a batch, so a sentence's vectors would depend on
its neighbours. Here each subword has its own scale, and sums of integers are exact in any order.
"""

import os
from collections.abc import Callable
from typing import Any

os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # it is read on import

import numpy as np
import onnx
import onnxruntime
import torch

# With 127, two products could overflow the 16 bits in which AVX2 adds them.
_LARGEST_WEIGHT = 63
_GRAPH = """
<ir_version: 8, opset_import: ["" : 17]>
linear (float[rows, inputs] x) => (float[rows, outputs] y) {
    sizes = Abs(x)
    largest = ReduceMax<axes = [1]>(sizes)
    scale = Max(largest, tiny)
    scaled = Div(x, scale)
    bytes = QuantizeLinear(scaled, step, zero)
    whole_sums = MatMulInteger(bytes, weights, zero)
    sums = Cast<to = 1>(whole_sums)
    by_row = Mul(sums, scale)
    products = Mul(by_row, column_scales)
    y = Add(products, bias)
}
"""


def quantize(model: Any) -> Callable[[], None]:
    """Quantize the model's linear layers, and return a function that undoes it."""
    layers = [part for part in model.modules() if type(part) is torch.nn.Linear]
    for layer in layers:
        layer.forward = _in_integers(layer)

    def undo() -> None:
        for layer in layers:
            del layer.forward

    return undo


def _in_integers(layer: Any) -> Callable[[Any], Any]:
    weights = layer.weight.detach()
    step = np.float32(1 / 127)
    scales = weights.abs().amax(dim=1, keepdim=True).clamp(min=1e-20) / _LARGEST_WEIGHT
    constants = {
        "weights": (weights / scales).round().to(torch.int8).T.contiguous().numpy(),
        "column_scales": scales.numpy().ravel() * step,
        "bias": np.float32(0) if layer.bias is None else layer.bias.detach().numpy(),
        "step": step,
        "zero": np.uint8(128),
        "tiny": np.float32(1e-20),
    }
    model = onnx.parser.parse_model(_GRAPH)
    model.graph.initializer.extend(
        onnx.numpy_helper.from_array(np.asarray(value), name) for name, value in constants.items()
    )
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.enable_cpu_mem_arena = 1, False  # threads take batches
    options.enable_mem_pattern = False
    session = onnxruntime.InferenceSession(
        model.SerializeToString(), options, providers=["CPUExecutionProvider"]
    )

    def forward(x: Any) -> Any:
        [y] = session.run(None, {"x": x.reshape(-1, x.shape[-1]).contiguous().numpy()})
        return torch.from_numpy(y).reshape(*x.shape[:-1], len(weights))

    return forward
