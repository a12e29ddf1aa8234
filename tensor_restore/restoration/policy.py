"""What is left alone, whatever could be gained; and what a change must gain to be made."""

import math

from tensor_restore.restoration.referee.look import BLURRED, MEANT
from tensor_restore.restoration.values.sequence import FrameSequence
from tensor_restore.settings.solver import Settings

SMALLEST_JUDGED = 24  # Pixels.
LEAST_GAIN = 0.4  # dB. Less is within the referee's own error.
# A photo's gain, midway between its predicted mean and low, must be this many dB. Less is seldom
# seen, and is often a loss on real people who move.
LEAST_CAUTIOUS_GAIN = 1.0
# What it costs to change a picture that is as it was meant, in dB of gain on a blurred one.
_PRICES = {"sharp": 3.5, "subject": 12.0, "natural": 3.0}
_NATURAL_ELSEWHERE = 0.25  # Maps and washes come as stills, and seldom as films or stacks.
_INFORMATIVE = 0.09  # Most blurred photos have less chance of a subject. Its price grows with it.
REQUESTED = dict.fromkeys(MEANT, 0.0) | {"round": 0.0, "shaken": 0.0, "moved": 1.0}  # A region.
OUT_OF_FOCUS = REQUESTED | {"round": 1.0, "moved": 0.0}
_HOPELESS = 6.0  # dB. If more is needed, no blur is looked for.


def unsearched(sequence: FrameSequence, settings: Settings) -> str | None:
    """Why it is left without a look, unless the user has asked for a search."""
    if min(sequence.sample[0][0].shape[:2]) < SMALLEST_JUDGED:
        return "too_small"
    if settings.force or settings.find != "auto":
        return None
    if sequence.restored_before:
        return "restored_before"
    if sequence.is_measurement:
        return "measurement"
    part = sequence.sample[0][0][::3, ::3]  # A blur leaves more than two levels.
    drawn = ((part == part.min()) | (part == part.max())).all()
    return "sharp" if drawn and sequence.count == 1 else None


def needed_gain(kinds: dict[str, float], settings: Settings, is_photo: bool = False) -> float:
    """In dB, for a picture with these chances of each kind. It may be infinite."""
    if settings.find != "auto":  # The user has said that its softness is a blur.
        kinds = kinds | {"natural": 0.0, "round": kinds["round"] + kinds["natural"]}
    prices = _PRICES | {"subject": _PRICES["subject"] * kinds["subject"] / _INFORMATIVE}
    prices = prices if is_photo else prices | {"natural": _NATURAL_ELSEWHERE}
    risk = sum(price * kinds[kind] for kind, price in prices.items())
    needed = LEAST_GAIN + risk / (chance_of_blur(kinds) + 1e-9)
    return -math.inf if settings.force else needed if needed < _HOPELESS else math.inf


def chance_of_blur(kinds: dict[str, float]) -> float:
    return sum(kinds[one] for one in BLURRED)


def kind_of(kinds: dict[str, float]) -> str:
    return max(BLURRED if chance_of_blur(kinds) > 0.5 else MEANT, key=kinds.__getitem__)
