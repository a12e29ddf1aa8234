"""The errors that mean "your input", as opposed to "our bug"."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class InputError(ValueError):
    """A file, array or setting that cannot be used. The message is one line, for people."""


class SettingError(InputError):
    """A setting that is out of range or contradicts another, whatever the input."""


class FileError(InputError):
    """An error that already names its file."""

    def __init__(self, path: Path | str, cause: str) -> None:
        super().__init__(path, cause)

    def __str__(self) -> str:
        return f"{self.args[0]}: {' '.join(self.args[1].split())}"


@contextmanager
def blaming(path: Path | str) -> Iterator[None]:
    """Name `path` in any error about the input or the machine that names no file yet."""
    try:
        yield
    except FileError:
        raise
    except InputError as error:
        raise FileError(path, str(error)) from error
    except OSError as error:
        raise FileError(path, error.strerror or str(error)) from error
    except MemoryError as error:
        raise FileError(path, "there is not enough memory") from error


def notes_on(error: BaseException | None) -> list[str]:
    """What was added to an error, or to those that caused it, on its way out."""
    return [*getattr(error, "__notes__", ()), *notes_on(error.__cause__)] if error else []


def in_one_line(error: BaseException) -> str:
    return "; ".join([str(error), *notes_on(error)])


def missing_extra(what: str, extra: str, package: str) -> InputError:
    return InputError(f"{what} needs the extra [{extra}], or `pip install {package}`")
