"""Search one sensor's nu and gamma by differential evolution, then check them on later time."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import differential_evolution
from scipy.stats import qmc

from yasa_spark._monitors.contract import Tuning
from yasa_spark._studies.history import History
from yasa_spark._studies.instances import Instances, label

LAST_BLOCKS = 56
POPULATION = 6
HELD_OUT = 0.4
NU_RANGE, GAMMA_RANGE = (0.005, 0.5), (0.003, 3.0)
# Healthy windows far outnumber faulty ones, so flagging a share of them costs more than missing the same share.
FALSE_FLAG_COST = 10.0
# A smaller gain than this on the search's own windows does not displace the settings: one miss in 20 is 0.05.
LEAST_GAIN = 0.03


def tune_sensor(history: History, budget: int, seed: int) -> list[dict[str, Any]]:
    """The sensor's row, or none if its history is too short. The search replays it at most ``budget`` times."""
    random, grid, detector = history.random(seed), history.grid, history.context.settings.detector
    first = history.first_to_judge()
    split = history.windows - round(HELD_OUT * (history.windows - first))
    seen = label(history.head(split * grid.steps_per_window), first, split, random)
    unseen = label(history, split, history.windows, random)
    if seen is None or unseen is None:
        return []
    began, held_out_from = history.start_of(np.array([0, split])).tolist()

    @cache
    def search_loss(nu: float, gamma: float) -> float:
        scores = seen.history.scores([Tuning(began, nu, gamma)])
        # Verdicts change in jumps, so the squared error of the scores gives the search a slope between them.
        return _loss(seen, scores) + 0.02 * (
            np.mean((1 - scores[seen.anomalous]) ** 2) + np.mean(scores[seen.normal] ** 2)
        )

    usual = detector.nu, detector.gamma
    bounds = np.log(
        [(min(*span, own), max(*span, own)) for span, own in zip((NU_RANGE, GAMMA_RANGE), usual, strict=True)]
    )

    def parameters(logarithms: np.ndarray) -> Sequence[float]:
        is_usual = np.allclose(logarithms, np.log(usual))
        return usual if is_usual else [float(f"{value:.3g}") for value in np.exp(logarithms)]

    others = qmc.scale(qmc.LatinHypercube(2, seed=random).random(POPULATION - 1), *bounds.T)
    found = differential_evolution(
        lambda logarithms: search_loss(*parameters(logarithms)),
        bounds,
        init=np.vstack([np.log(usual), others]),
        maxiter=budget // POPULATION - 1,
        tol=0,
        polish=False,
        seed=random,
    )
    nu, gamma = parameters(found.x) if search_loss(*usual) - found.fun >= LEAST_GAIN else usual
    untuned = _loss(unseen, unseen.history.scores())
    is_changed = (nu, gamma) != usual
    row = {"valid_from": grid.start_of(history.steps.stop), "nu": nu, "gamma": gamma, "is_changed": is_changed}
    row |= {"labels": seen.labels, "evaluations": search_loss.cache_info().misses, "held_out_from": held_out_from}
    tuned = _loss(unseen, unseen.history.scores([Tuning(held_out_from, nu, gamma)])) if is_changed else untuned
    return [row | {"untuned_loss": untuned, "tuned_loss": tuned}]


def _loss(instances: Instances, scores: np.ndarray) -> float:
    flagged = scores >= 0.5
    return float(1 - flagged[instances.anomalous].mean() + FALSE_FLAG_COST * flagged[instances.normal].mean())
