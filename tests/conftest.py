import json
import os
import signal
import sys
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from PIL import Image

from tensor_restore import cores
from tensor_restore.allocator import reuse_freed_memory
from tensor_restore.cli.main import main
from tests.clusters import LocalCluster
from tests.tools import SAMPLES

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
# The workers divide the machine, as a batch's do. Commands that tests start still use all of it.
cores.set_share(max(cores.machine_cores() // int(os.getenv("PYTEST_XDIST_WORKER_COUNT", "1")), 1))
reuse_freed_memory()


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("TENSOR_RESTORE_DATA"):
        pytest.skip("TENSOR_RESTORE_DATA does not name the third-party test data")
    return Path(os.environ["TENSOR_RESTORE_DATA"]).resolve()


@pytest.fixture(scope="session")
def coffee():
    """The sample photo as floats from 0 to 1, at half size."""
    return np.asarray(Image.open(SAMPLES / "coffee.png").reduce(2)) / 255


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def photo(here, coffee):
    """photo.png in the working folder; returns its pixels."""
    pixels = np.rint(coffee[40:136, 90:218] * 255).astype(np.uint8)
    Image.fromarray(pixels).save("photo.png")
    return pixels


@dataclass
class Finished:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


class Command:
    """Runs the command in this process. Text is split at spaces; a Path is one argument."""

    def __init__(self, capfd, monkeypatch):
        self._capfd, self._monkeypatch = capfd, monkeypatch

    def __call__(self, *parts, code=0):
        words = [w for part in parts for w in (part.split() if isinstance(part, str) else [part])]
        self._monkeypatch.setattr(sys, "argv", ["tensor-restore", *map(str, words)])
        self._monkeypatch.setattr(signal, "signal", lambda *_: None)
        self._capfd.readouterr()
        with pytest.raises(SystemExit) as ended:
            main()
        finished = Finished(ended.value.code or 0, *self._capfd.readouterr())
        assert code in (finished.code, None), finished.err
        return finished

    def refuses(self, *parts, saying, code=1):
        """One line of error, and no file created or changed."""

        def listing():
            return {p: p.read_bytes() for p in Path().rglob("*") if p.is_file()}

        before = listing()
        finished = self(*parts, code=code)
        assert finished.err.count("\n") == 1 and finished.out == "", finished.err
        for words in [saying] if isinstance(saying, str) else saying:
            assert words in finished.err
        assert listing() == before

    def copy(self, source, output, *more):
        """A restoration that should change nothing."""
        np.save("point.npy", np.ones((1, 1)))
        options = "--psf point.npy --param 1e-12 --overwrite"
        return self("restore", Path(source), "-o", Path(output), options, *more)


@pytest.fixture
def run(here, capfd, monkeypatch):
    return Command(capfd, monkeypatch)


@pytest.fixture
def short_segments(monkeypatch):
    """Within it, a film goes in segments of six frames."""

    @contextmanager
    def patched():
        with monkeypatch.context() as patch:
            patch.setattr("tensor_restore.jobs.restore.ALWAYS_WHOLE", 2)
            patch.setattr("tensor_restore.jobs.output.film._SEGMENT_SECONDS", 0)
            patch.setattr("tensor_restore.jobs.output.film._FEWEST_FRAMES", 6)
            yield

    return patched


@pytest.fixture
def cluster(tmp_path_factory):
    with closing(LocalCluster(tmp_path_factory.mktemp("cluster"))) as started:
        yield started
