"""Works out a `Capture` from the sample frames."""

from dataclasses import replace

import cv2
import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.restoration.model.capture import Capture, Scene
from tensor_restore.restoration.priors.marks import is_printed
from tensor_restore.restoration.values.sequence import FrameSequence

_LARGE_PICTURE = 6e6  # Pixels.
_SENSOR_TOPS = 1023, 4095, 16383, 65535  # Sixteen bits often hold fewer.
_FLAT_TOP = 12  # This many samples at the very largest value were clipped there.
# Blurred white can leave the clipped area no faster than this share of the PSF's steepest edge.
_GENTLE_SHARE = 0.6
_NOISY_STEP = 0.08  # Of white. A smaller step may be noise.
_FEWEST_STEEP_PIXELS = 20


def capture_of(sequence: FrameSequence) -> Capture:
    """What can be told before the blur is known."""
    frames, white = [components[0] for components in sequence.sample], sequence.white
    scene: Scene = "picture" if sequence.is_photo or white in (1, 255) else "measurement"
    capture = Capture(
        white, 0.0, white, unobserved=sequence.unobserved, scene=scene, is_still=sequence.count == 1
    )
    capture = replace(capture, is_large=frames[0][..., 0].size > _LARGE_PICTURE)
    if capture.is_still and scene == "picture":
        capture = replace(capture, printed=is_printed(frames[0]))
    if len(sequence.steps) > 1:  # A video's own Y is not clipped where its colours are.
        return replace(capture, clip=np.inf)
    if frames[0].dtype.itemsize == 1 or sequence.clipped_at_white:
        return capture
    top = max(frame.max() for frame in frames)
    if white == _SENSOR_TOPS[-1]:
        white = next((level for level in _SENSOR_TOPS if top <= level), white)
    black = 0.0 if white == 1 else min(0.0, *(float(frame.min()) for frame in frames))
    flat = sum(np.count_nonzero(frame == top) for frame in frames) >= _FLAT_TOP
    clipped = flat and top - black > (white - black) / 2
    return replace(capture, white=white, black=black, clip=float(top) if clipped else np.inf)


def has_lamps(frame: Array, kernel: Array, capture: Capture) -> bool:
    """Whether some clipped area of an (H, W, C) frame ends too abruptly to be merely white."""
    if capture.clip == np.inf or frame.shape[2] > 3:
        return False
    steepest = 2**0.5 * max(kernel.sum(axis=axis).max() for axis in (0, 1))
    least = capture.decoded(np.array([capture.clipped_from]))
    below = float(capture.encoded(least - max(_GENTLE_SHARE * steepest, _NOISY_STEP))[0])
    native = frame.dtype in (np.uint8, np.uint16)
    smooth = cv2.blur(np.ascontiguousarray(frame, None if native else np.float32), (3, 3))
    darkest = cv2.erode(smooth, np.ones((3, 3), np.uint8))
    steep = darkest[capture.clipped(smooth)] < below
    return int(np.count_nonzero(steep)) >= _FEWEST_STEEP_PIXELS
