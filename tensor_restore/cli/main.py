"""The `tensor-restore` command, and how it ends."""

import contextlib
import errno
import glob
import os
import re
import signal
import sys
from types import FrameType
from typing import Any, NoReturn

import click

from tensor_restore.cli.commands.blur import blur
from tensor_restore.cli.commands.check import check
from tensor_restore.cli.commands.evaluate import evaluate
from tensor_restore.cli.commands.restore import restore
from tensor_restore.cli.commands.review import review
from tensor_restore.cli.messages import give_up_stdout, say
from tensor_restore.errors import InputError, SettingError, in_one_line, notes_on
from tensor_restore.version import __version__

_STOP_SIGNALS = [s for s in signal.Signals if s.name in ("SIGINT", "SIGTERM", "SIGHUP")]


_MEANS_RESTORE = re.compile(r"(de|un)-?blur|(un)?sharp|deconv|unshake|enhance|fix", re.IGNORECASE)


class _Commands(click.Group):
    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        """By spelling alone, the nearest to `deblur` would be its opposite."""
        if not ctx.resilient_parsing and (_MEANS_RESTORE.match(args[0]) or "." in args[0]):
            ctx.fail(f"No such command {args[0]!r}. To remove blur, use `tensor-restore restore`.")
        return super().resolve_command(ctx, args)


@click.group(
    cls=_Commands,
    commands=[restore, check, blur, evaluate, review],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="tensor-restore")
def cli() -> None:
    """Remove blur from images and videos.

    \b
    Examples:
      tensor-restore restore photo.jpg -o sharp.png
      tensor-restore check photos/
      tensor-restore blur photo.png -o soft.png --sigma 2 --noise-level 0.01
      tensor-restore evaluate sharp.png photo.png
      tensor-restore review restored/ -o review.html
    """


class _Stopped(BaseException):
    """A signal, as an exception, so that files and processes are cleaned up on the way out."""


def _stop(number: int, frame: FrameType | None) -> NoReturn:
    for other in _STOP_SIGNALS:  # A second Ctrl-C must not cut the clean-up short.
        signal.signal(other, signal.SIG_IGN)
    raise _Stopped(number)


def _fail(message: str, code: int) -> NoReturn:
    with contextlib.suppress(OSError):  # After a hang-up, there is no terminal to tell.
        say(f"error: {message}", err=True)
    try:
        if sys.stdout:
            sys.stdout.flush()
    except OSError:
        give_up_stdout()
    sys.exit(code)


def expanded(words: list[str]) -> list[str]:
    """Windows leaves ~ and patterns to the program. A name that exists is that file."""
    names = ((word, os.path.expanduser(os.path.expandvars(word))) for word in words)
    return [
        one
        for word, name in names
        for one in ([word] if os.path.lexists(word) else glob.glob(name, recursive=True) or [name])
    ]


def main() -> None:
    # OpenBLAS's idle threads would spin for 2²⁸ cycles, on cores that ours need. Now it is 2¹⁶.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")
    for number in _STOP_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN or number.name != "SIGHUP":  # For nohup.
            signal.signal(number, _stop)
    words = expanded(sys.argv[1:]) if os.name == "nt" else sys.argv[1:]
    try:
        sys.exit(cli.main(words, "tensor-restore", standalone_mode=False))
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(2)
    except click.ClickException as error:
        _fail(error.format_message(), error.exit_code)
    except InputError as error:
        _fail(in_one_line(error), 2 if isinstance(error, SettingError) else 1)
    except OSError as error:  # Every file has its name by now, so this is click's own printing.
        if error.errno != errno.ENOSPC:
            raise
        _fail(f"standard output: {error.strerror}", 1)
    except _Stopped as stop:
        left = notes_on(stop) or ["unfinished outputs were removed"]
        _fail("; ".join(["interrupted", *left]), 128 + stop.args[0])
