"""Choose the few series that best explain another, by forward stepwise regression."""

import math

import numpy as np

# A predictor must add this share of the variance, and costs at least this share of what is still unexplained.
_LEAST_GAIN, _LEAST_SHARE = 1e-4, 0.05
# A candidate that the chosen ones explain to within this share of its variance is a copy of them.
_COLLINEAR = 1e-3


def forward_selection(
    covariance: np.ndarray, target: int, allowed: np.ndarray, most: int, samples: int
) -> tuple[list[int], np.ndarray]:
    """The ``allowed`` series that explain ``target``, in the order chosen, and their coefficients.

    Each must earn the risk inflation criterion, 2 ln p over the number of ``samples``, so that noise is not chosen.
    The search goes on past one that does not: two series may explain together what neither does alone.
    """
    total = np.diag(covariance)
    variance, cross, allowed = total.copy(), covariance[target].copy(), allowed & (np.arange(len(total)) != target)
    share = max(_LEAST_SHARE, 2 * math.log(max(allowed.sum(), 2)) / max(samples, 1))
    chosen, factors, costs = list[int](), np.empty((most, len(total))), [total[target]]
    while len(chosen) < most:
        is_open = allowed & (variance > _COLLINEAR * total)
        gains = np.divide(cross * cross, variance, out=np.zeros(len(total)), where=is_open)
        best = int(gains.argmax())
        if gains[best] <= _LEAST_GAIN * total[target]:
            break
        earlier = factors[: len(chosen)]
        factor = factors[len(chosen)] = (covariance[best] - earlier[:, best] @ earlier) / math.sqrt(variance[best])
        variance, cross = variance - factor**2, cross - factor[target] * factor
        chosen.append(best)
        costs.append(variance[target] * math.exp(share * len(chosen)))
    chosen = chosen[: int(np.argmin(costs))]
    return chosen, np.linalg.solve(covariance[chosen][:, chosen], covariance[chosen, target])
