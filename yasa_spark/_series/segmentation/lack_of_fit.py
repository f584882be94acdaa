"""First half of the linearity test: do two lines fit better than one, by more than correlated noise would?

A stretch is averaged into blocks, so that fast noise cannot hide how slowly the rest wanders, and the blocks'
residuals are taken as AR(1). The statistic is the likelihood ratio of two lines to one.
"""

import numpy as np

from yasa_spark._series.segmentation.sums import COUNT, TINY, YY, Bounds, X, Y, lines_of

BLOCKS = 40
# What stays correlated for longer than this many values is a change of the signal, not noise.
LONGEST_MEMORY = 150
# The tail of the likelihood ratio at the best split, fitted to simulations from white noise to random walks.
OFFSET, DECAY, DAMPING = 2.75, 0.46, 0.6
_EDGES = np.arange(BLOCKS + 1)


def two_lines_p(bounds: Bounds, splits: np.ndarray) -> np.ndarray:
    """The p-value of one line against the two that meet at the best split, for each stretch."""
    starts, stops = bounds.starts, bounds.stops
    lengths = stops - starts
    blocks = lengths // -(-lengths // BLOCKS)
    edges = starts[:, None] + np.minimum(_EDGES * lengths[:, None] // blocks[:, None], lengths[:, None])
    nearest = np.minimum(np.maximum(((splits - starts) * blocks + lengths // 2) // lengths, 1), blocks - 1)
    rows = np.arange(len(starts))
    edges[rows, nearest] = splits

    ends = bounds.at(np.array([[stops, splits, stops], [starts, starts, splits]]), YY)
    lines = lines_of((ends[:, 0] - ends[:, 1])[..., None], bounds.least_spread[:, None])
    before = bounds.at(edges, Y + 1)
    block = before[..., 1:] - before[..., :-1]
    # Residuals of the blocks from the one line, the left line and the right line; then from one line and from two.
    residuals = (block[Y] - lines.slope * block[X] - lines.level * block[COUNT]) / np.sqrt(np.maximum(block[COUNT], 1))
    np.copyto(residuals[1], residuals[2], where=_EDGES[:-1] >= nearest[:, None])
    residuals = residuals[:2]

    squares = residuals * residuals
    total = squares.sum(axis=2) + lengths * bounds.rounding**2
    inner = total - squares[..., 0] - squares[:, rows, blocks - 1]
    lagged = (residuals[..., 1:] * residuals[..., :-1]).sum(axis=2)
    most = np.exp(lengths / (-LONGEST_MEMORY * blocks))
    correlation = np.minimum(np.maximum(lagged, 0.0) / np.maximum(inner, TINY), most)
    innovations = total - correlation * (2 * lagged - correlation * inner)
    ratio = np.maximum(blocks - 5, 0.5) * np.log(innovations[0] / innovations[1])
    return ratio_p(ratio, correlation[0])


def ratio_p(ratio: np.ndarray, correlation: np.ndarray) -> np.ndarray:
    return np.exp(OFFSET - DECAY * np.maximum(ratio, 0.0) / (1 + DAMPING * correlation * correlation))
