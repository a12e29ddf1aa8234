"""Searches one picture for its blur: each kind is proposed, and the best are measured."""

from tensor_restore.cores import threaded_map
from tensor_restore.operators.kernels import spread, trimmed
from tensor_restore.restoration.analyse.evidence.blur_map import BlurMap
from tensor_restore.restoration.analyse.evidence.picture import Evidence
from tensor_restore.restoration.analyse.evidence.pyramid import Pyramid
from tensor_restore.restoration.analyse.light import blurred_in_linear_light
from tensor_restore.restoration.analyse.measure import Candidate, measured
from tensor_restore.restoration.analyse.propose.defocus import propose_defocus
from tensor_restore.restoration.analyse.propose.gaussian import propose_gaussian
from tensor_restore.restoration.analyse.propose.line import propose_line, propose_straight
from tensor_restore.restoration.analyse.propose.shake import propose_shake
from tensor_restore.restoration.analyse.propose.varying.sizes import propose_sizes
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.restoration.values.sequence import FrameSequence
from tensor_restore.settings.choices import Find
from tensor_restore.settings.psf import Psf
from tensor_restore.settings.solver import Settings

SMALLEST_SEARCHED = 96  # A smaller picture has too few edges for anything but a Gaussian.
# A blur is plainly round if the look's log likelihood of a path leads by less than this.
_PLAINLY_ROUND = -2.5
# An even disc serves if its trial gains this many dB.
_GOOD_DISC = 2.5
# A field of sizes serves if its trials gain this many dB.
_GOOD_FIELD = 1.0
_SMALLEST_FIELD = 240  # Pixels.
_OVER_READ = 3.5  # A path so many times longer than the look's blur is the scene's own pattern.
_FAMILIES = {"auto": ("disc", "gaussian"), "defocus": ("disc",), "gaussian": ("gaussian",)}
_SOME_FIT = 0.05  # Nats a frequency. A PSF with less likelihood explains nothing.
# What a kind of PSF may be mistaken for, and the lead in dB at which that rival is believed.
_RIVALS = {"disc": ("gaussian", -1.0), "motion": ("array", 1.0)}
_WITHIN_REACH = 3.0  # dB. A PSF that is so far behind after one trial is not measured.


def looked_at(
    sequence: FrameSequence, capture: Capture, settings: Settings
) -> tuple[Evidence, tuple[bool, ...]]:
    """The middle frame; and the lights in which its blur may be removed, with True for linear."""
    either = settings.light == "auto" and settings.method == "auto" and sequence.is_photo
    lights: tuple[bool, ...] = (False, True) if settings.light == "auto" else (capture.in_light,)
    pyramid = Pyramid(sequence.sample[len(sequence.sample) // 2][0], capture, lights)
    picture = Evidence(pyramid, sequence.progress, settings.learned and capture.is_still)
    return picture, lights if either else lights[:1]


def solved_in_linear_light(picture: Evidence, psf: Psf, lights: tuple[bool, ...]) -> bool:
    """Only a lens makes a field, and a lens blurs light."""
    if psf.kind == "field" or len(lights) == 1:
        return max(lights)
    return blurred_in_linear_light(picture, trimmed(psf.kernel()))


def candidates(
    picture: Evidence, find: Find, lights: tuple[bool, ...], may_vary: bool = False
) -> list[Candidate]:
    """Of the kinds that the look leaves open. If the blur `may_vary`, a round one's size may."""

    def quick_gain(psf: Psf) -> tuple[Psf, float, bool]:
        return psf, *picture.quick_gain(psf.kernel(), lights=lights[: 1 if psf.sigma else 2])

    searched = min(picture.pyramid.shape) >= SMALLEST_SEARCHED
    any_kind = find == "auto" and not picture.blur_map.shows_a_path
    simple: list[Psf] = [*propose_gaussian(picture)] if any_kind or find == "gaussian" else []
    simple += propose_defocus(picture) if searched and (any_kind or find == "defocus") else []
    tried = list(map(quick_gain, simple))
    to_beat = max((one[1] for one in tried), default=0)
    fields = _sized_fields(picture, find, max(lights)) if may_vary and simple else []
    is_round = _is_round(picture.blur_map, to_beat, fields)
    if searched and (find == "shake" or (find == "auto" and not is_round)):
        paths, longest = propose_shake(picture, to_beat), _OVER_READ * picture.blur_map.extent()
        # Of a path that lingers, the cells read only the core. But the picture looks shaken.
        looks_shaken = picture.kinds["shaken"] > 0.5
        if find == "auto" and not (picture.blur_map.shows_a_path or looks_shaken):
            paths = [one for one in paths if max(spread(one.kernel(), 0.02)) <= longest]
        lines = propose_line(picture, paths)
        # Along a line of print, a path takes the next letters for echoes. But light marks on a dark
        # ground may be rain or trails, whose own echo the cepstrum would show.
        if picture.pyramid.ink > 0:
            lines += propose_straight(picture)
        tried += threaded_map(quick_gain, [*paths, *lines])
    best = max((one[1] for one in tried), default=0)
    close = [one for one in tried if one[1] > best - _WITHIN_REACH]
    found = list(threaded_map(lambda one: measured(picture, one[0], one[2]), close))
    return [x for x in found if not any(_is_outdone(x, y) for y in found)] + fields


def _is_outdone(simple: Candidate, rival: Candidate) -> bool:
    """A disc or a line leaves dark zeros in the spectrum, or else must show in its trial."""
    kind, lead = _RIVALS.get(simple.psf.kind, (None, 0))
    fits = rival.likelihood > max(simple.likelihood, _SOME_FIT)
    return rival.psf.kind == kind and fits and rival.gain > simple.gain + lead


def _sized_fields(picture: Evidence, find: Find, linear: bool) -> list[Candidate]:
    """A round blur whose size varies, if the look finds that likelier than any one PSF."""
    if min(shape := picture.pyramid.shape) < _SMALLEST_FIELD or find not in _FAMILIES:
        return []
    fields = propose_sizes(picture.map_of_both(picture.blur_map.level), shape, _FAMILIES[find])
    return [measured(picture, field, linear) for field in fields]


def _is_round(blur_map: BlurMap, gain: float, fields: list[Candidate]) -> bool:
    """Then no path is sought, since one can mimic a round blur and a pattern together.

    But a real lens's disc is uneven. Where an even one does poorly, the search draws its outline.
    """
    even = gain > _GOOD_DISC or blur_map.support("gaussian") > blur_map.support("disc")
    varies = any(one.gain > _GOOD_FIELD for one in fields)
    return blur_map.path_lead < (0 if varies else _PLAINLY_ROUND) and (even or varies)
