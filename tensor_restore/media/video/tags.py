"""A video's tags: how each container is made to take them, and which it did not take."""

import re
from collections.abc import Mapping

from tensor_restore.media.tags.xmp import MARK
from tensor_restore.media.video.container import Container, Track

# These describe the old file, and not what it shows.
_STALE = re.compile(
    r"major_brand|minor_version|compatible_brands|encoder|software|vendor_id|handler_name"
    r"|duration|bps.*|number_of_.*|_statistics_.*|alpha_mode|service_(name|provider)",
    re.IGNORECASE,
)
# What MP4 and MOV both have atoms for. Anything else needs QuickTime's keys, which fewer read.
_ATOMS = {
    "title",
    "artist",
    "album",
    "date",
    "comment",
    "genre",
    "copyright",
    "location",
    "creation_time",
    "timecode",
}
_MP4_ATOMS = {
    "album_artist",
    "composer",
    "description",
    "synopsis",
    "show",
    "track",
    "disc",
    "keywords",
}
# QuickTime knows some languages only by one of their two ISO 639-2 codes, and a few by neither.
_QUICKTIME_LANGUAGES = dict(
    pair.split(">")
    for pair in (
        "deu>ger fre>fra nld>dut swe>sve zho>chi ell>gre isl>ice fas>per sqi>alb hye>arm kat>geo "
        "mya>bur mkd>mac rum>ron cze>ces slo>slk cym>wel eus>baq msa>may bod>tib"
    ).split()
)


def worth_keeping(tags: Mapping[str, str]) -> list[str]:
    # ffmpeg lists some a second time, with a language.
    own = (key for key in tags if key != "xmp")  # That is carried as what it is.
    return [key for key in own if not _STALE.fullmatch(key) and key.rpartition("-")[0] not in tags]


def says_restored(container: Container) -> bool:
    tags = {key.lower(): value for key, value in container.main.tags.items()}
    return tags.get("encoder", "").startswith(MARK.split()[0])


def needs_quicktime_keys(container: Container, muxer: str) -> bool:
    atoms = _ATOMS | (_MP4_ATOMS if muxer == "mp4" else set())
    return any(key.lower() not in atoms for key in worth_keeping(container.tags))


def tag_arguments(container: Container, carried: list[Track], muxer: str, whole: bool) -> list[str]:
    """Take the tags from ffmpeg's second input.

    Unless the video is `whole`, times would be wrong.
    """
    arguments = ["-map_metadata", "1"]
    arguments += ["-default_mode", "passthrough"] if muxer in ("matroska", "webm") else []
    for key in filter(_STALE.fullmatch, container.tags):
        arguments += ["-metadata", f"{key}="]
    for index, track in enumerate([container.main, *carried]):
        arguments += [f"-map_metadata:s:{index}", f"1:s:{track.index}"]
        flags = "+".join(track.flags) or ("0" if container.has_flags else "")
        arguments += [f"-disposition:{index}", flags] if flags else []
        if muxer == "mov" and (code := _QUICKTIME_LANGUAGES.get(track.tags.get("language", ""))):
            arguments += [f"-metadata:s:{index}", f"language={code}"]
    for key in filter(_STALE.fullmatch, container.main.tags):
        arguments += ["-metadata:s:0", f"{key}="]
    timecode = timecode_of(container) if whole else None
    return [*arguments, "-metadata", "timecode=", "-metadata:s:0", f"timecode={timecode or ''}"]


def timecode_of(container: Container) -> str | None:
    places = container.main.tags, container.tags, *(track.tags for track in container.tracks)
    return next((v for tags in places for k, v in tags.items() if k.lower() == "timecode"), None)


def tags_lost(source: Container, carried: list[Track], written: Container) -> list[str]:
    """Read back from the file, so that no container's quirk can lose one without a word."""

    def missing(before: Mapping[str, str], after: Mapping[str, str]) -> list[str]:
        kept = {"timecode", "creation_time", "stereo_mode", *(key.lower() for key in after)}
        kept |= {"name", "title"} if kept & {"name", "title"} else set()
        return [key for key in worth_keeping(before) if key.lower().replace(" ", "_") not in kept]

    lost = missing(source.tags, written.tags)
    for before, after in zip([source.main, *carried], written.tracks, strict=False):
        lost += [f"track {before.index}'s {key}" for key in missing(before.tags, after.tags)]
        changed = set(before.flags) ^ set(after.flags) if source.has_flags else set(before.flags)
        # It makes no difference whether the only picture or sound is the default.
        alone = sum(track.kind == before.kind for track in (source.main, *carried)) == 1
        changed -= {"default"} if alone and before.kind != "Subtitle" else set()
        lost += [f"track {before.index}'s flag {flag}" for flag in sorted(changed)]
    return lost + (["timecode"] if timecode_of(source) and not timecode_of(written) else [])
