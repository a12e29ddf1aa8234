"""Advice to glibc's allocator. Elsewhere these do nothing."""

import ctypes
import sys

# From malloc.h.
_TRIM_THRESHOLD = -1
_MMAP_THRESHOLD = -3
_ARENA_MAX = -8


def _call(name: str, *arguments: int) -> None:
    if sys.platform == "linux" and (function := getattr(ctypes.CDLL(None), name, None)):
        function(*arguments)


def reuse_freed_memory() -> None:
    """Keep a frame's arrays for the next frame: mapping them afresh costs a tenth of the time.

    This changes the whole process, so it is only for processes that we own.
    """
    _call("mallopt", _TRIM_THRESHOLD, 128 << 20)
    _call("mallopt", _MMAP_THRESHOLD, 32 << 20)
    _call("mallopt", _ARENA_MAX, 1)  # What one thread frees then serves the others.


def release_freed_memory() -> None:
    _call("malloc_trim", 0)
