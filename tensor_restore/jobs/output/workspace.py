"""Where a long film's unfinished work lies, so that the same command can take it up again."""

import contextlib
import hashlib
import json
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from tensor_restore.errors import blaming
from tensor_restore.media.disk.atomic import hidden_stem, staged
from tensor_restore.reports.documents import Document, load
from tensor_restore.restoration.values.storyboard import Shot
from tensor_restore.version import __version__

_PLAN = "plan.json"


@dataclass(frozen=True)
class Boundary:
    """A segment starts at `time`.

    Its work starts earlier, at the frame `lead`, shown at `lead_time`.
    """

    time: Fraction | None
    lead_time: Fraction | None
    lead: int


@dataclass(frozen=True)
class Schedule:
    boundaries: list[Boundary]
    shots: list[Shot] | None


class Workspace:
    """`identity` stands for the input's content and every option."""

    def __init__(self, folder: Path, identity: str) -> None:
        self.folder, self.identity = folder, identity

    def schedule(self) -> Schedule | None:
        """The one that was saved, if it is for the same work."""
        try:
            saved = load(self.folder / _PLAN)
            if saved["identity"] != self.identity:
                return None
            boundaries = [
                Boundary(time and Fraction(time), lead_time and Fraction(lead_time), int(lead))
                for time, lead_time, lead in saved["boundaries"]
            ]
            return Schedule(
                boundaries, saved["shots"] and list(map(Shot.from_json, saved["shots"]))
            )
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def save(self, schedule: Schedule) -> None:
        boundaries = [
            [None if time is None else str(time) for time in (one.time, one.lead_time)] + [one.lead]
            for one in schedule.boundaries
        ]
        shots = [shot.to_json() for shot in schedule.shots] if schedule.shots else None
        with staged(self.folder / _PLAN) as file, blaming(self.folder):
            file.write_text(
                json.dumps({"identity": self.identity, "boundaries": boundaries, "shots": shots})
            )


def folder_for(output: Path) -> Path:
    return output.with_name(f"{hidden_stem(output)}.work")


@contextlib.contextmanager
def workspace(output: Path, input_sha256: str, request: Document) -> Iterator[Workspace]:
    """Emptied first if it holds other work.

    It is removed unless finished segments are left in it.
    """
    everything = json.dumps([__version__, input_sha256, request], sort_keys=True)
    space = Workspace(folder_for(output), hashlib.sha256(everything.encode()).hexdigest())
    with blaming(output):
        space.folder.mkdir(exist_ok=True)
    for leftover in space.folder.glob("*.part" if space.schedule() else "[0-9a-z]*"):
        leftover.unlink()
    try:
        yield space
    except BaseException as error:
        if any(space.folder.glob("[0-9]*.json")):
            error.add_note(f"the work so far is in {space.folder}, and the same command resumes it")
        else:
            shutil.rmtree(space.folder, ignore_errors=True)
        raise
    shutil.rmtree(space.folder, ignore_errors=True)
