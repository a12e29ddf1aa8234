"""A network to its ONNX files, and back: the shipped files are also where training resumes."""

import functools
import logging
import re
import warnings

import numpy as np
import onnx
import onnxruntime
import torch
from onnx import numpy_helper
from onnxruntime import quantization

from tensor_restore.restoration.learned import runtime

_CALIBRATION_BATCHES, _CALIBRATED_EXAMPLES = 12, 2


def shipped(design, device):
    network = design.network()
    for name, part in design.parts(network).items():
        graph = onnx.load(runtime.WEIGHTS / f"{name}.onnx").graph
        stored = {one.name: numpy_helper.to_array(one) for one in graph.initializer}
        wanted = part.module.state_dict()
        part.module.load_state_dict({key: torch.tensor(_weight(stored, key)) for key in wanted})
    return network.to(device, memory_format=torch.channels_last)


def as_exported(design, folder):
    """The network on the CPU, with each part's answers coming from its file in `folder`."""
    network = design.network().eval()
    for name, part in design.parts(network).items():
        session = onnxruntime.InferenceSession(folder / f"{name}.onnx")
        part.module.forward = functools.partial(_answers, session)
    return network


def _answers(session, *inputs):
    """One example at a time, as in the product. An input with a batch of one serves them all."""
    names, rows = [one.name for one in session.get_inputs()], []
    for index in range(len(inputs[0])):
        example = (np.ascontiguousarray(one[index % len(one), None], np.float32) for one in inputs)
        rows.append(session.run(None, dict(zip(names, example, strict=True))))
    answers = tuple(torch.from_numpy(np.concatenate(one)) for one in zip(*rows, strict=True))
    return answers if len(answers) > 1 else answers[0]


def _weight(stored, key):
    if key in stored:
        return stored[key]
    # A bias's scale has the longer name.
    scale = stored[f"{key}_quantized_scale" if key.endswith("bias") else f"{key}_scale"]
    return np.float32((stored[f"{key}_quantized"].T * scale).T)


def export(design, network, folder, batch):
    """`network` is on the CPU. `batch` makes examples, which set the range of 8-bit layers."""
    parts = design.parts(network.eval())
    for name, part in parts.items():
        inputs = {f"input_{n}": torch.zeros(1, *shape) for n, shape in enumerate(part.shapes)}
        planes = (key for key, one in inputs.items() if one.ndim > 2)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The newer exporter renames and folds the weights.
            torch.onnx.export(
                part.module,
                tuple(inputs.values()),
                folder / f"{name}.onnx",
                input_names=list(inputs),
                dynamic_axes={key: {2: f"{key}_rows", 3: f"{key}_columns"} for key in planes},
                opset_version=17,
                do_constant_folding=False,
                dynamo=False,
            )
        if part.eight_bit:
            calibration = _inputs_of(part.module, design, network, batch)
            _quantise(folder / f"{name}.onnx", part.eight_bit, calibration)


@torch.no_grad()
def _inputs_of(module, design, network, batch):
    seen, device = [], next(network.parameters()).device

    def keep(_, inputs):
        for index in range(min(_CALIBRATED_EXAMPLES, len(inputs[0]))):
            rows = (np.float32(one[index % len(one), None]) for one in inputs)
            seen.append({f"input_{number}": row for number, row in enumerate(rows)})

    with module.register_forward_pre_hook(keep):
        for _ in range(_CALIBRATION_BATCHES):
            examples = {key: one[:_CALIBRATED_EXAMPLES].to(device) for key, one in batch().items()}
            design.losses(network, examples)
    return seen


def _quantise(path, pattern, inputs):
    """Weights use seven of their eight bits, or the products would saturate on AVX2."""
    rows = iter(inputs)

    class Reader(quantization.CalibrationDataReader):
        def get_next(self):
            return next(rows, None)

    logging.disable(logging.WARNING)  # It advises a step that would rename the weights.
    quantization.quantize_static(
        path,
        path,
        Reader(),
        op_types_to_quantize=["Conv", "Add", "Relu", "DepthToSpace"],
        nodes_to_quantize=[n.name for n in onnx.load(path).graph.node if re.match(pattern, n.name)],
        per_channel=True,
        reduce_range=True,
        activation_type=quantization.QuantType.QUInt8,
    )
    logging.disable(logging.NOTSET)
