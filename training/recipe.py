"""A recipe is a file in `recipes/` that says all that one run of training does."""

import importlib
import tomllib
from dataclasses import dataclass, field
from pathlib import Path

RECIPES = Path(__file__).with_name("recipes")
_DESIGNS = {
    "prior": "training.prior.design",
    "colour": "training.prior.colour_stage",
    "restorer": "training.restorer.design",
    "referee": "training.referee.design",
    "lesson": "training.referee.lesson",
    "second look": "training.second_look.design",
    "PSF gain": "training.gain.psf_design",
    "blend weights": "training.gain.weights_design",
    "blend gain": "training.gain.blend_design",
}


def design_of(network):
    return importlib.import_module(_DESIGNS[network]).DESIGN


@dataclass(frozen=True)
class Recipe:
    """`start` is "nothing", "shipped", or another network, which lends the layers that both have.

    `rates` are the peaks of Muon and of Adam. The `frozen` parts of the network keep their weights.
    A `design` is named only if it is not the network's own.
    """

    network: str
    start: str
    minutes: float
    making_share: float
    rates: list[float]
    frozen: list[str] = field(default_factory=list)
    design: str | None = None

    @classmethod
    def named(cls, name):
        return cls(**tomllib.loads((RECIPES / f"{name}.toml").read_text("utf-8")))


def recipe_names():
    return sorted(file.stem for file in RECIPES.glob("*.toml"))
