"""Examples that take long to make: on every core, and kept in a folder to resume from."""

import pickle

from tqdm import tqdm

from benchmarks.measure import workers

_CHUNK = 20


def generated(folder, make, first, count):
    """`make` of each seed. The workers are new, and so read the weights as they are now."""
    found = []
    with workers() as pool:
        for start in tqdm(range(first, first + count, _CHUNK), make.__name__):
            path = folder / f"{make.__name__}.{start}.pickle"
            if not path.exists():
                chunk = list(pool.map(make, range(start, start + _CHUNK)))
                path.with_suffix(".part").write_bytes(pickle.dumps(chunk))
                path.with_suffix(".part").rename(path)
            found += pickle.loads(path.read_bytes())
    return found
