"""A real Dask cluster on this machine."""

import json
import subprocess
import sys
from contextlib import suppress

import psutil

from tests.tools import wait_for


class LocalCluster:
    def __init__(self, folder):
        self._folder, self._started = folder, []
        notice = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", notice)
        wait_for(lambda: notice.exists() and notice.read_text().rstrip().endswith("}"))
        self.address = json.loads(notice.read_text())["address"]

    def _start(self, *arguments):
        line = [sys.executable, "-m", "dask", *map(str, arguments), "--host", "127.0.0.1"]
        line += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        self._started.append(psutil.Popen(line, cwd=self._folder, stderr=subprocess.DEVNULL))
        return self._started[-1]

    def add_workers(self, count):
        options = "--nthreads 1 --memory-limit 0 --no-nanny".split()
        return [self._start("worker", self.address, *options) for _ in range(count)]

    def close(self):
        for process in self._started:
            for member in (
                [*process.children(recursive=True), process] if process.poll() is None else []
            ):
                with suppress(psutil.Error):
                    member.kill()
            process.wait()
