"""Writing the network as an ONNX file, and reading its parameters back."""

from typing import Any

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

from .architecture import STEM_STRIDE, wire
from .grid import CHANNELS, Floats

OPSET, IR_VERSION = 17, 8


class _Graph:
    """`Layers` whose tensors are the names of a graph's edges."""

    def __init__(self, arrays: dict[str, Floats]) -> None:
        self.arrays = arrays
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[onnx.TensorProto] = []

    def node(self, operator: str, *inputs: str, output: str = "", **attributes: Any) -> str:
        output = output or f"{operator}_{len(self.nodes)}"
        self.nodes.append(helper.make_node(operator, inputs, [output], **attributes))
        return output

    def constant(self, values: Any, name: str = "") -> str:
        name = name or f"constant_{len(self.constants)}"
        self.constants.append(numpy_helper.from_array(np.ascontiguousarray(values), name))
        return name

    def conv(
        self, name: str, x: str, width: int, kernel: int, stride: int = 1, dilation: int = 1
    ) -> str:
        weight = self.arrays[f"kernels.{name}"].reshape(width, 1, kernel, -1).transpose(0, 3, 1, 2)
        padding = dilation * (kernel - stride) // 2
        return self.node(
            "Conv",
            x,
            self.constant(weight, f"kernels.{name}"),
            self.constant(self.arrays[f"biases.{name}"], f"biases.{name}"),
            strides=[1, stride],
            dilations=[1, dilation],
            pads=[0, padding, 0, padding],
        )

    def relu(self, x: str) -> str:
        return self.node("Relu", x)

    def add(self, x: str, y: str) -> str:
        return self.node("Add", x, y)

    add_to_leads = add

    def double_rate(self, x: str) -> str:
        scales = self.constant(np.array([1, 1, 1, 2], np.float32))
        style = {"coordinate_transformation_mode": "asymmetric", "nearest_mode": "floor"}
        return self.node("Resize", x, "", scales, **style)

    def mean_of_leads(self, x: str) -> str:
        return self.node("ReduceMean", x, axes=[0])


def write(arrays: dict[str, Floats], inherited: frozenset[str] = frozenset()) -> bytes:
    """A model from `signal` (leads, 1, 1, samples) to `marks` (channels, leads + 1, samples)."""
    graph = _Graph(arrays)
    logits = graph.node("Concat", *wire(graph, "signal"), axis=0)
    logits = graph.node("Reshape", logits, graph.constant([0, STEM_STRIDE, CHANNELS, -1]))
    logits = graph.node("Transpose", logits, perm=[2, 0, 3, 1])
    graph.node("Sigmoid", graph.node("Reshape", logits, graph.constant([0, 0, -1])), output="marks")
    signal = helper.make_tensor_value_info("signal", TensorProto.FLOAT, ["leads", 1, 1, "samples"])
    marks = helper.make_tensor_value_info("marks", TensorProto.FLOAT, [CHANNELS, "rows", "samples"])
    model = helper.make_model(
        helper.make_graph(graph.nodes, "unet", [signal], [marks], graph.constants),
        opset_imports=[helper.make_opsetid("", OPSET)],
        ir_version=IR_VERSION,
    )
    helper.set_model_props(model, {"inherited": " ".join(sorted(inherited))})
    return bytes(model.SerializeToString())


def read(weights: bytes) -> dict[str, Floats]:
    """The arrays that `write` was given."""
    arrays = {}
    for constant in onnx.load_from_string(weights).graph.initializer:
        values = numpy_helper.to_array(constant)
        if constant.name.startswith("kernels."):
            arrays[constant.name] = values.transpose(0, 2, 3, 1).reshape(len(values), -1)
        elif constant.name.startswith("biases."):
            arrays[constant.name] = values
    return arrays
