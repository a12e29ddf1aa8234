"""A simulated photo in the product's blind path, for those who want its results one by one."""

from dataclasses import replace

from tensor_restore.restoration.camera.describe import capture_of
from tensor_restore.restoration.diagnostics import Diagnostics
from tensor_restore.restoration.planning import plan_solve
from tensor_restore.restoration.sequence import FrameSequence
from tensor_restore.restoration.still import Still
from tensor_restore.restoration.stopwatch import Stopwatch


def _plan_for(sequence, capture, settings):
    return plan_solve(sequence, capture, settings, Diagnostics(), Stopwatch(), found=True)


def still_of(seen, settings):
    sequence = replace(FrameSequence.of(seen[None, None]), is_photo=True)
    return Still(sequence, capture_of(sequence), settings, _plan_for)
