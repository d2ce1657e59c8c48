"""Learning from scored epochs: a logistic regression that shifts the probabilities of any stager."""

import numpy as np

from spindlework.core.arrays import Floats, Ints
from spindlework.detect.staging.smoothing import running_mean

_FLOOR = 0.003
_RIDGE = 8.0
_NEIGHBOURS = 5  # epochs
_REACHES = (2, 12)  # epochs
_ANCHORS = 1500


def covariates(probabilities: Floats, standardised: Floats) -> Floats:
    """What a shift may depend on: the signs of the epoch and its neighbours, and the stages in, before and after it."""
    own = np.clip(standardised, -4, 4)
    near = [running_mean(column, _NEIGHBOURS) for column in own.T]
    sums = np.cumsum(np.pad(probabilities, ((max(_REACHES) + 1, max(_REACHES)), (0, 0)), mode="edge"), axis=0)
    here, context = np.arange(len(own)) + max(_REACHES), []
    for reach in _REACHES:
        sides = sums[here] - sums[here - reach], sums[here + 1 + reach] - sums[here + 1]
        context += [2.5 * (side / reach - probabilities) for side in sides]
    return np.column_stack([np.full(len(own), 2.0), 0.3 * _logits(probabilities), np.nan_to_num(own), *near, *context])


def blank_weights(signs: int, stages: int) -> Floats:
    """Those that shift nothing."""
    return np.zeros((1 + 2 * signs + (1 + 2 * len(_REACHES)) * stages, stages))


def shifted(probabilities: Floats, shifts: Floats) -> Floats:
    from scipy.special import softmax

    return np.asarray(softmax(_logits(probabilities) + shifts, axis=1))


def _logits(probabilities: Floats) -> Floats:
    """No stage is ruled out, so that examples can bring it back."""
    logs = np.log(probabilities + _FLOOR)
    return np.asarray(logs - logs.mean(axis=1, keepdims=True))


def learn(probabilities: Floats, known: Floats, scored: Ints, earlier: Floats, trust: float = 1.0) -> Floats:
    """The weights that turn the covariates `known` into shifts. They start from `earlier`, and stay near them.

    People correct what is wrong and pass over what is right. So epochs from the whole recording join in with the stages
    that they have, and weigh the more, the more the examples are corrections alone. `trust` scales that weight.
    """
    examples, anchors = np.flatnonzero(scored >= 0), np.arange(0, len(scored), -(-len(scored) // _ANCHORS))
    if not len(examples):
        return earlier
    from scipy.optimize import minimize

    rows = np.concatenate([examples, anchors])
    before, known = probabilities[rows], known[rows]
    wanted = shifted(before, known @ earlier)
    wanted[: len(examples)] = np.eye(wanted.shape[1])[scored[examples]]
    wrong = np.mean(probabilities[examples].argmax(axis=1) != scored[examples])
    anchorage = trust * (15 + 12 * len(examples) * wrong**3)
    worth = np.repeat([1, anchorage / len(anchors)], [len(examples), len(anchors)])[:, None]

    def cost(flat: Floats) -> tuple[float, Floats]:
        change = flat.reshape(earlier.shape)
        now = shifted(before, known @ (earlier + change))
        slope = known.T @ (worth * (now - wanted)) + _RIDGE * change
        return _RIDGE * flat @ flat / 2 - np.sum(worth * wanted * np.log(now + 1e-300)), slope.ravel()

    best = minimize(cost, np.zeros(earlier.size), jac=True, method="L-BFGS-B", options={"maxiter": 100})
    return np.asarray(earlier + best.x.reshape(earlier.shape))
