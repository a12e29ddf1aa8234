"""Runs the bundled ffmpeg, reads its log, and never leaves it behind."""

import atexit
import contextlib
import functools
import os
import re
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import IO

import imageio_ffmpeg

from tensor_restore import late
from tensor_restore.errors import FileError

# The input is handed over as an open file. So its name means nothing to ffmpeg, its content alone
# decides the format, and a playlist can open nothing else.
FROM_STDIN = ("-copyts", "-protocol_whitelist", "fd", "-i", "fd:")
# Without these, decoding 4:2:0 darkens the picture by a level.
EXACT_SCALING = "flags=bicubic+accurate_rnd+full_chroma_int+full_chroma_inp"
_OWN_FFMPEG = "IMAGEIO_FFMPEG_EXE"
_OLDEST_LIBAVFORMAT = (61, 7)
# The raw output minds timestamps that repeat, though it never stores them.
_RAW_OUTPUT = re.compile(r"\[(?:rawvideo|out#0/rawvideo|vost#0:0/rawvideo) @.*(?:dts|DTS)")
_LINE = re.compile(r"((?:\[[^]]+ @ [^]]+\] )*)\[(\w+)\] (.*)")

Listener = Callable[[str, str, str], None]
"""Takes each line of the log as (origin, level, text), and a last one with the level "end"."""


_finding = threading.Lock()


@functools.cache
def _executable(chosen: str | None) -> str:
    """`chosen` is the user's own. Any trouble here is ffmpeg's, and not the input's."""
    try:
        path = chosen or str(imageio_ffmpeg.get_ffmpeg_exe())
    except RuntimeError as error:
        raise FileError("ffmpeg", "was not found; reinstall imageio-ffmpeg") from error
    if Path(imageio_ffmpeg.__file__).parent in Path(path).parents:
        return path
    advice = f"unset {_OWN_FFMPEG} to use the bundled one" if chosen else "reinstall imageio-ffmpeg"
    try:
        run = subprocess.run([path, "-version"], input=b"", capture_output=True, timeout=30)
    except (OSError, subprocess.TimeoutExpired) as error:
        cause = getattr(error, "strerror", None) or "it does not answer"
        raise FileError(path, f"this ffmpeg cannot be run ({cause}); {advice}") from error
    library = re.search(rb"libavformat +(\d+)\. *(\d+)", run.stdout)
    if not library or tuple(map(int, library.groups())) < _OLDEST_LIBAVFORMAT:
        raise FileError(path, f"is not ffmpeg 7.1 or later; {advice}")
    return path


def _environment() -> dict[str, str]:
    """Without what would colour the log, or copy it to a file."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("AV_LOG_", "FFREPORT"))}
    return kept | {"AV_LOG_FORCE_NOCOLOR": "1"}


_running: set["subprocess.Popen[bytes]"] = set()


def _launch(
    command: list[str], source: Path | None, folder: Path | None
) -> "subprocess.Popen[bytes]":
    with source.open("rb") if source else contextlib.nullcontext(subprocess.PIPE) as stdin:
        process = subprocess.Popen(
            command,
            stdin=stdin,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            cwd=folder,
            env=_environment(),
        )
    _running.add(process)
    return process


@atexit.register
def _kill_strays() -> None:
    """A signal can land after a run has begun, and before its owner has hold of it."""
    for process in list(_running):
        process.kill()
        process.wait()


class Ffmpeg:
    """One run. Its standard input is the file `source`, or else a pipe. It works in `folder`."""

    def __init__(
        self,
        arguments: Sequence[str],
        source: Path | None = None,
        listener: Listener | None = None,
        folder: Path | None = None,
    ) -> None:
        with _finding:
            executable = _executable(os.environ.get(_OWN_FFMPEG))
        command = [
            os.path.abspath(executable) if os.path.dirname(executable) else executable,
            "-hide_banner",
            "-nostdin",
            "-nostats",
            "-y",
        ]
        command += ["-loglevel", "repeat+level+info", *arguments]
        with ThreadPoolExecutor(1) as aside:  # Signals interrupt only the main thread.
            self._process = aside.submit(_launch, command, source, folder).result()
        assert self._process.stdout is not None
        self.pipe: IO[bytes] = self._process.stdin or self._process.stdout
        _widen(self.pipe)
        self.errors: list[str] = []
        self._drain = threading.Thread(target=self._read_log, args=(listener,), daemon=True)
        self._drain.start()

    def _read_log(self, listener: Listener | None) -> None:
        assert self._process.stderr is not None
        try:
            for raw in self._process.stderr:
                line = _LINE.fullmatch(raw.decode(errors="replace").rstrip())
                grave = line and line[2] in ("error", "fatal", "panic")
                if line and grave and len(self.errors) < 20 and not _RAW_OUTPUT.match(line[0]):
                    self.errors.append(line[3].strip())
                if line and listener:
                    listener(line[1], line[2], line[3])
        finally:
            if listener:
                listener("", "end", "")

    def failure(self) -> str | None:
        """Wait for the end; the cause if ffmpeg failed."""
        if self._process.stdin:
            with contextlib.suppress(OSError):
                self._process.stdin.close()
        code = self._process.wait()
        self._drain.join()
        # ffmpeg has been known to exit with 0 after failing to write the end of a file.
        unwritten = self._process.stdin and any("Error writing" in text for text in self.errors)
        if code < 0:
            return f"ffmpeg was killed by signal {-code}"
        if code or unwritten:
            return self.errors[0] if self.errors else f"ffmpeg stopped with code {code}"
        return None

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        _running.discard(self._process)
        self._drain.join()
        for pipe in (self._process.stdin, self._process.stdout, self._process.stderr):
            with contextlib.suppress(OSError):
                if pipe:
                    pipe.close()


def _widen(pipe: IO[bytes]) -> None:
    """A frame through the default 64 KiB takes hundreds of context switches."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            late.fcntl.fcntl(pipe, late.fcntl.F_SETPIPE_SZ, 1 << 20)
