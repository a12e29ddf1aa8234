"""python -m training.decision [FOLDER]: a run resumes from the stages that FOLDER keeps."""

import shutil
import sys
from functools import partial
from pathlib import Path

import torch

from simulation.data import DATA
from tensor_restore.restoration.blind import evidence
from training.decision import gauge, heads, light, network, pictures, searches, trials
from training.generating import generated

FITTED = Path(evidence.__file__).parent / "fitted"


def trained(critic, path, groups, steps, rate):
    if not path.exists():
        network.train(critic, groups, steps, rate)
        torch.save(critic.state_dict(), path)
    critic.load_state_dict(torch.load(path))
    network.export(critic, FITTED / "critic.npz")


def _shipped(path, train):
    if not path.exists():
        network.export(train(), path)
    shutil.copyfile(path, FITTED / path.name)


def fit_gauge(folder):
    _shipped(folder / "gauge.npz", gauge.trained)


def fit_light_meter(folder):
    _shipped(folder / "light.npz", partial(light.trained, folder / "gauge.npz"))


def fit_critic(folder):
    critic = network.new_network()
    groups = [one for shot in generated(folder, trials.made_up_examples, 0, 4000) for one in shot]
    trained(critic, folder / "first.pt", groups, 6000, 4e-3)
    # The search soon finds what fools a critic, so the critic learns from the search in turn.
    for shot in generated(folder, trials.guessed_examples, 100_000, 1200):
        groups += [group for group in shot for _ in group]
    trained(critic, folder / "second.pt", groups, 14_000, 3e-3)
    for shot in generated(folder, trials.night_examples, 150_000, 800):
        groups += [group for group in shot for _ in group]
    trained(critic, folder / "third.pt", groups, 4000, 1e-3)
    for shot in generated(folder, trials.glint_examples, 170_000, 400):
        groups += [group for group in shot for _ in range(2 * len(group))]
    trained(critic, folder / "fourth.pt", groups, 2500, 8e-4)


def fit_appraisal(folder):
    rows = generated(folder, pictures.any_row, 200_000, 5000)
    rows += generated(folder, pictures.deceptive_row, 250_000, 500)
    rows += generated(folder, pictures.finished_row, 260_000, 160)
    heads.fit_sharpness(FITTED / "sharpness.npz", rows)


def fit_risk(folder):
    def decisions(make, first, count):
        return [row for search in generated(folder, make, first, count) for row in search]

    rows = decisions(searches.varying_rows, 700_000, 120)
    rows += decisions(searches.softness_rows, 500_000, 300)
    rows += 2 * decisions(searches.subject_rows, 800_000, 140)
    rows += decisions(searches.wide_softness_rows, 550_000, 200)
    rows += decisions(searches.dot_rows, 900_000, 60)
    rows += decisions(searches.thumbnail_rows, 950_000, 300)
    rows += 2 * decisions(searches.wide_defocus_rows, 960_000, 100)
    rows += decisions(searches.film_rows, 600_000, 200)
    rows += 2 * decisions(searches.long_shake_rows, 400_000, 60)
    rows += 2 * decisions(searches.dwelling_rows, 450_000, 160)
    rows += decisions(searches.search_rows, 300_000, 1000)
    heads.fit_risk(FITTED / "risk.npz", rows)


if __name__ == "__main__":
    if DATA is None:
        sys.exit("TENSOR_RESTORE_DATA must name a folder with finished photos in sharp/")
    kept = Path(sys.argv[1] if sys.argv[1:] else "results/fit")
    kept.mkdir(parents=True, exist_ok=True)
    for stage in (fit_gauge, fit_light_meter, fit_critic, fit_appraisal, fit_risk):
        stage(kept)
