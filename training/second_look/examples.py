"""Softness that is meant. The lot draws little of it, and mistaking it does the most harm."""

import numpy as np

from simulation import stock
from simulation.roll.pictures import picture
from training.referee.looks import any_size, example_of

_MEANT_EVENTS = {"enlarging": 0.36, "soft scene": 0.36, "shallow focus": 0.22, "redaction": 0.06}


def meant_example(seed, held_out):
    rng = np.random.default_rng([seed, 45])
    event = str(rng.choice(list(_MEANT_EVENTS), p=list(_MEANT_EVENTS.values())))
    made = picture(stock.for_fitting(held_out), 2_000_000 + seed, any_size(rng), event, grey=True)
    return example_of(made, rng)
