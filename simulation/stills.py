"""A simulated photo in the product's blind path, for those who want its stages one by one."""

from dataclasses import replace

from tensor_restore.operators.pose import AS_IT_LIES
from tensor_restore.restoration.analyse.photo import mapped
from tensor_restore.restoration.prepare.scene import Scene
from tensor_restore.restoration.values.sequence import FrameSequence


def photo_of(seen, settings):
    """With its blur map, and no search yet."""
    sequence = replace(FrameSequence.of(seen[None, None]), is_photo=True)
    return mapped(Scene.of(sequence, settings), AS_IT_LIES)
