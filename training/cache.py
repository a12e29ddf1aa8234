"""Examples that take long to make: on every core, and kept under a key of all that made them."""

import ast
import hashlib
import pickle
import time
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from tqdm import tqdm

from simulation import stock
from simulation.workers import workers
from tensor_restore.restoration.learned import runtime

ROOT = Path(__file__).parent.parent
_CHUNK, _SMALL_CHUNK = 40, 4
_HELD_OUT_SEEDS = 500_000  # With the same seeds, a drawn scene would be on both sides.


class Examples(NamedTuple):
    """One sort: its maker, its `share` of the time that is left, and the most that are made.

    If there is a `then`, an example is what that makes of the maker's answer. None stays None.
    """

    make: Callable
    share: float
    count: int
    held_out: int
    then: Callable | None = None

    def one(self, seed, held_out):
        found = self.make(seed, held_out)
        return self.then(found) if self.then and found is not None else found


def made(run, sorts, held_out):
    """Those of all these `sorts`, in one list."""
    found = []
    for one in sorts:
        found += generated(run.part(one.share), one, held_out)
    return found


def sources_of(*modules, root=ROOT):
    """The project's files that importing `modules` runs, at any depth."""
    found, waiting = set(), list(modules)
    while waiting:
        base = root.joinpath(*waiting.pop().split("."))
        for path in {base.with_suffix(".py"), base / "__init__.py"} - found:
            if path.exists():
                found.add(path)
                for node in ast.walk(ast.parse(path.read_bytes())):
                    if isinstance(node, ast.Import):
                        waiting += [one.name for one in node.names]
                    elif isinstance(node, ast.ImportFrom):
                        waiting += [node.module, *(f"{node.module}.{x.name}" for x in node.names)]
    return sorted(found)


def key_of(module, root=ROOT):
    """It changes with that code, with any shipped weight, and with the photos."""
    weights = sorted(runtime.WEIGHTS.glob("*.onnx"))
    digest = hashlib.sha256()
    for path in (*sources_of(module, root=root), *weights, *stock.training_files()):
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()[:16]


def folder_of(run, sort):
    steps = filter(None, (sort.make, sort.then))
    return run.cache / "-".join(f"{one.__name__}-{key_of(one.__module__)}" for one in steps)


def generated(run, sort, held_out):
    """One `sort` of examples: those that are kept, and those that there is time for.

    What is `held_out` is always made whole, or scores could not be compared.
    """
    folder, count = folder_of(run, sort), sort.held_out if held_out else sort.count
    folder.mkdir(parents=True, exist_ok=True)
    found, size = [], _SMALL_CHUNK if run.small else _CHUNK
    firsts = range(0, size if run.small else count, size)
    paths = {n: folder / f"{'held-out' if held_out else 'train'}-{n}-{size}.pickle" for n in firsts}
    seeds = [n + one for n, path in paths.items() if not path.exists() for one in range(size)]
    with workers() as pool:
        fresh = pool.map(
            sort.one, [one + _HELD_OUT_SEEDS * held_out for one in seeds], [held_out] * len(seeds)
        )
        for path in tqdm(paths.values(), sort.make.__name__, mininterval=10):
            if not path.exists():
                if found and not held_out and time.monotonic() > run.deadline:
                    break
                path.with_suffix(".part").write_bytes(pickle.dumps(list(islice(fresh, size))))
                path.with_suffix(".part").replace(path)
            found += pickle.loads(path.read_bytes())
        pool.shutdown(cancel_futures=True)
    return found
