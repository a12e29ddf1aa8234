"""python -m benchmarks [--quick] [PART...]; the exit code is 1 if a figure is below its floor."""

import importlib
import json
import sys
import tempfile
import time
from pathlib import Path

from benchmarks import measure
from simulation.data import DATA

# The timed parts come first, since only they need the machine to themselves.
PARTS = (
    "paper",
    "size",
    "video",
    "batch",
    "places",
    "blind",
    "film",
    "stacks",
    "burst",
    "refine",
    "quality",
    "footage",
    "uneven",
    "trust",
    "harm",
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
    measure.part, started = part, time.perf_counter()
    with tempfile.TemporaryDirectory() as scratch:
        importlib.import_module(f"benchmarks.parts.{part}").run(Path(scratch))
    print(f"\n`{part}` took {time.perf_counter() - started:.0f} s.", flush=True)
    Path("results").mkdir(exist_ok=True)
    Path("results/bench.json").write_text(json.dumps(measure.figures, indent=1))
if measure.outcomes:
    measure.confidence_table()
sys.exit(f"\nBelow the floor: {'; '.join(measure.failed)}" if measure.failed else 0)
