"""The blur of one part of a picture, such as someone who moved."""

from tensor_restore.psfs.disc import Disc
from tensor_restore.restoration.analyse.evidence.picture import Evidence
from tensor_restore.restoration.analyse.evidence.pyramid import Pyramid
from tensor_restore.restoration.analyse.measure import Candidate, measured
from tensor_restore.restoration.analyse.propose.line import propose_straight
from tensor_restore.restoration.analyse.search import candidates, looked_at
from tensor_restore.restoration.prepare.region import Subject
from tensor_restore.restoration.values.sequence import LEAST_REGION_AREA
from tensor_restore.settings.solver import Settings

_ANY_BLUR = Disc(3)  # It sorts sharp from soft where no line is found.


def candidates_for(subject: Subject, settings: Settings) -> list[Candidate]:
    """A rough box holds sharp background too, which a first guess at the blur sorts out."""
    rough = Evidence(Pyramid(subject.frame, subject.capture, (False,)))
    moved = settings.find in ("auto", "shake") and rough.blur_map.path_lead > 0
    guess = next(iter(propose_straight(rough) if moved else []), _ANY_BLUR)
    data = subject.region & subject.data(guess.kernel())
    if data.sum() < LEAST_REGION_AREA:
        return []
    picture, lights = looked_at(*subject.only(data), settings)
    # So few edges let a free path fit the subject's outline too. And a lens blurs light.
    if moved and (lines := propose_straight(picture)):
        return [measured(picture, lines[0], lights[-1])]
    return candidates(picture, settings.find, lights[-1:])
