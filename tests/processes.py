"""Finds a running command's ffmpegs, so that a test can stop it halfway."""

from contextlib import suppress

import psutil


def ffmpegs(process):
    """Its living "encoder" and "decoder", at any depth, as far as it has them."""
    found = {}
    with suppress(psutil.NoSuchProcess):
        for member in process.children(recursive=True):
            # A short clip's decoder is a zombie long before its encoder ends.
            with suppress(psutil.Error):
                line = member.cmdline()
                if "pipe:0" in line or "fd:" in line:
                    found["encoder" if "pipe:0" in line else "decoder"] = member
    return found


def encoding(*processes):
    """One of `processes`, or a descendant, that is encoding a video just now."""
    for process in processes:
        with suppress(psutil.Error, KeyError):
            return ffmpegs(process)["encoder"].parent()
    return None
