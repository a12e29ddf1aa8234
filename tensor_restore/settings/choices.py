"""The options that take one of a few words."""

from typing import Literal, get_args

Boundary = Literal["open", "reflect", "zero", "periodic"]
Method = Literal["auto", "gmres", "ggkb"]
Penalty = Literal["identity", "gradient"]
Rule = Literal["gcv", "discrepancy", "wgcv", "lcurve"]
Engine = Literal["auto", "diagonal", "matrix-free"]
Find = Literal["auto", "gaussian", "defocus", "shake"]
Light = Literal["auto", "linear", "stored"]
Effort = Literal["normal", "best"]
Noise = Literal["auto", "gaussian", "poisson"]

BOUNDARIES: tuple[Boundary, ...] = get_args(Boundary)
METHODS: tuple[Method, ...] = get_args(Method)
PENALTIES: tuple[Penalty, ...] = get_args(Penalty)
RULES: tuple[Rule, ...] = get_args(Rule)
ENGINES: tuple[Engine, ...] = get_args(Engine)
FINDS: tuple[Find, ...] = get_args(Find)
LIGHTS: tuple[Light, ...] = get_args(Light)
EFFORTS: tuple[Effort, ...] = get_args(Effort)
NOISES: tuple[Noise, ...] = get_args(Noise)
INTERLACINGS = "auto", "progressive", "tff", "bff"
