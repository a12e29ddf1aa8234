"""Writes each stage as ONNX, for OpenCV. Its memory rides in the last planes, in and out."""

import warnings

import torch
from torch import nn

from tensor_restore.restoration.priors.learned import WIDTH


class _Joined(nn.Module):
    def __init__(self, stage):
        super().__init__()
        self.stage = stage

    def forward(self, planes):
        return torch.cat(self.stage(*planes.split([20, WIDTH], 1)), 1)


def export(stages, folder):
    free = {"planes": {2: "rows", 3: "columns"}, "answers": {2: "rows", 3: "columns"}}
    for number, stage in enumerate(stages):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The newer exporter's files need a newer OpenCV.
            torch.onnx.export(
                _Joined(stage.to(memory_format=torch.contiguous_format)).eval(),
                (torch.zeros(1, 20 + WIDTH, 16, 16),),
                folder / f"stage{number}.onnx",
                input_names=["planes"],
                output_names=["answers"],
                dynamic_axes=free,
                opset_version=11,
                dynamo=False,
            )
