"""Runs the networks in `weights/` with ONNX Runtime."""

import functools
import os
import threading
from pathlib import Path
from typing import Any

import numpy as np

from tensor_restore import late
from tensor_restore.arrays import Array
from tensor_restore.cores import thread_count

WEIGHTS = Path(__file__).parent.parent / "weights"
_ERRORS_ONLY = 3
_loading = threading.Lock()


def run(network: str, *inputs: Array) -> list[Array]:
    """Its answers to one example: no array has a batch axis. Threads may call this at once."""
    with _loading:
        session = _session(WEIGHTS / f"{network}.onnx", thread_count())
    names = (one.name for one in session.get_inputs())
    batch = (np.ascontiguousarray(one, np.float32)[None] for one in inputs)
    return [one[0] for one in session.run(None, dict(zip(names, batch, strict=True)))]


@functools.cache
def _session(path: Path, threads: int) -> Any:
    # Its own builds report their use to their maker, unless this is set before they load.
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    options = late.onnxruntime.SessionOptions()
    # Its threads must not spin: ours need the cores between its calls.
    options.intra_op_num_threads, options.inter_op_num_threads = threads, 1
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    options.enable_cpu_mem_arena = options.enable_mem_pattern = False  # These never give back.
    options.log_severity_level = _ERRORS_ONLY
    return late.onnxruntime.InferenceSession(path.read_bytes(), options, ["CPUExecutionProvider"])
