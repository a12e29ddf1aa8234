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


def export(network, planes, path):
    free = {"planes": {2: "rows", 3: "columns"}, "answers": {2: "rows", 3: "columns"}}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The newer exporter's files need a newer OpenCV.
        torch.onnx.export(
            network.to(memory_format=torch.contiguous_format).eval(),
            (torch.zeros(1, planes, 16, 16),),
            path,
            input_names=["planes"],
            output_names=["answers"],
            dynamic_axes=free,
            opset_version=11,
            dynamo=False,
        )


def export_stages(stages, folder):
    for number, stage in enumerate(stages):
        export(_Joined(stage), 20 + WIDTH, folder / f"stage{number}.onnx")
