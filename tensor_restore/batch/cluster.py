"""The same tasks on a Dask cluster whose workers see the same files."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace

from tensor_restore.cores import set_share
from tensor_restore.errors import InputError
from tensor_restore.jobs.task import Outcome, Task


def _work(task: Task) -> Outcome:
    from tensor_restore.jobs.run import attempt

    # Dask runs as many tasks at once as the worker has threads, and other workers may share
    # its machine, so each task keeps to one core.
    set_share(1)
    return attempt(task)


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError as error:
            raise InputError(
                "--scheduler needs Dask: install the extra [cluster], or `pip install distributed`"
            ) from error
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"{address}: no Dask scheduler answers ({error})") from error

    def run(self, tasks: Sequence[Task]) -> Iterator[Outcome]:
        from distributed import as_completed

        # A worker has its own working folder.
        anchored = [
            replace(
                task,
                input=task.input.absolute(),
                output=task.output and task.output.absolute(),
                mask=task.mask and task.mask.absolute(),
                reference=task.reference and task.reference.absolute(),
            )
            for task in tasks
        ]
        futures = self._client.map(_work, anchored, pure=False)
        asked = {future.key: task for future, task in zip(futures, tasks, strict=True)}
        for future in as_completed(futures, loop=self._client.loop):
            task = asked[future.key]
            try:
                outcome = replace(future.result(), task=task)
            except Exception as error:
                cause = " ".join(f"{type(error).__name__}: {error}".split())
                outcome = Outcome(
                    task, "failed", error=f"{task.input}: the cluster gave up ({cause})"
                )
            yield outcome

    def close(self) -> None:
        self._client.close()
