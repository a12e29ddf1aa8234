"""python -m benchmarks [--quick] [PART...]; the exit code is 1 if a target is missed."""

import importlib
import sys
import tempfile
import time
from pathlib import Path

from benchmarks import measure
from simulation.data import DATA

PARTS = (
    "paper",
    "quality",
    "refine",
    "blind",
    "trust",
    "places",
    "size",
    "video",
    "film",
    "stacks",
    "batch",
)

measure.quick = "--quick" in sys.argv
asked = [word for word in sys.argv[1:] if word != "--quick"]
if unknown := set(asked) - set(PARTS):
    sys.exit(f"unknown parts {sorted(unknown)}; choose from {', '.join(PARTS)}")
if DATA is None:
    print(
        "TENSOR_RESTORE_DATA is unset: cases on third-party data are left out or use the samples."
    )
for part in asked or [part for part in PARTS if not (measure.quick and part == "batch")]:
    started = time.perf_counter()
    with tempfile.TemporaryDirectory() as scratch:
        importlib.import_module(f"benchmarks.parts.{part}").run(Path(scratch))
    print(f"\n`{part}` took {time.perf_counter() - started:.0f} s.", flush=True)
sys.exit(f"\nMissed: {'; '.join(measure.missed)}" if measure.missed else 0)
