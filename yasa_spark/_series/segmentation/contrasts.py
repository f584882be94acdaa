"""Second half of the linearity test: does a step or a bend stand out from the noise at its own scale?

Many changes in one stretch look like slow noise to a test of two lines against one. Here the means of neighbouring
blocks of 1, 2, 4, ... values are compared at places across the stretch: their difference shows a step, their second
difference a bend. A quantile over the places gives the noise of each scale, which a minority of changes cannot move.
"""

import numpy as np
from scipy.special import ndtri, stdtr

from yasa_spark._series.segmentation.lack_of_fit import LONGEST_MEMORY
from yasa_spark._series.segmentation.sums import Bounds, X, Y

PLACES = 64
# Blocks narrower than this are judged at the split alone, so that a stray value does not count as a change.
SCANNED_FROM = 2
# Noise grows with the scale no faster than a random walk's, and not at all beyond its memory. So from this scale on,
# each scale's noise also bounds that of all wider ones.
BOUNDING_FROM = 3
# The places are uneven, so that they cannot all fall on the same phase of a periodic series.
FRACTIONS = np.r_[0.0, np.arange(0.5, PLACES - 2) + np.arange(1, PLACES - 1) ** 2 * 0.618034 % 1, PLACES - 1] / (
    PLACES - 1
)

_SCALES = np.arange(48)
_WIDTHS = 2**_SCALES
GROWTH = _WIDTHS * np.sqrt(np.minimum(_WIDTHS, LONGEST_MEMORY))
_CORNERS = np.arange(4)[:, None]
# Few narrow blocks touch a change, so their noise is read from a higher, more efficient quantile.
RANKS = np.array([56, 47, *[35] * 46])
NORMAL = ndtri(0.5 + (RANKS + 1) / (PLACES + 1) / 2)
EFFICIENCY = np.array([0.6, 0.55, *[0.42] * 46])


def contrasts_p(bounds: Bounds, splits: np.ndarray, slopes: np.ndarray, floors: np.ndarray) -> np.ndarray:
    """The p-value of the most striking step or bend of each stretch. Its noise is taken to be at least its floor."""
    lengths = bounds.stops - bounds.starts
    usable = 4 * _WIDTHS[: max(int(lengths.max()) // 4, 1).bit_length()] <= lengths[:, None]
    # From here on there is an entry for each usable scale of each stretch.
    rows, scales = usable.nonzero()
    starts, lengths, widths = bounds.starts[rows], lengths[rows], _WIDTHS[scales]
    sizes = _contrasts(bounds.table, starts, splits[rows], lengths, slopes[rows], widths)

    at_split = sizes[..., PLACES].copy()
    sizes = np.sort(sizes[..., :PLACES])
    noise = np.maximum(sizes[:, np.arange(len(rows)), RANKS[scales]] / NORMAL[scales], floors[rows] * widths)
    growth = GROWTH[scales]
    peaks = np.zeros((2, *usable.shape))
    peaks[:, rows, scales] = np.maximum(at_split, sizes[..., -1] * (scales >= SCANNED_FROM)) * (1 / growth)

    widest_first = peaks[..., : BOUNDING_FROM - 1 : -1]
    np.maximum.accumulate(widest_first, axis=2, out=widest_first)
    independent = lengths / widths
    freedom = EFFICIENCY[scales] * np.minimum(1.5 * (independent - 2), PLACES)
    tails = stdtr(freedom, -(peaks[:, rows, scales] * growth / noise).max(axis=0))
    looks = np.minimum(2 * independent, 4 * PLACES)
    # Neighbouring scales see much the same noise, so they count for less than a look each.
    return np.maximum(usable.sum(axis=1) - 3, 1) * np.minimum.reduceat(tails * looks, (scales == 0).nonzero()[0])


def _contrasts(
    table: np.ndarray,
    starts: np.ndarray,
    splits: np.ndarray,
    lengths: np.ndarray,
    slopes: np.ndarray,
    widths: np.ndarray,
) -> np.ndarray:
    """Sizes of the differences of block sums, by (step or bend, entry, place). The split's place is last."""
    room = lengths - 3 * widths
    offsets = np.empty((len(widths), PLACES + 1), np.intp)
    offsets[:, :PLACES] = room[:, None] * FRACTIONS
    offsets[:, PLACES] = np.minimum(np.maximum(splits - starts - widths, 0), room)
    corners = offsets + (_CORNERS * widths + starts)[..., None]
    before, trend = table[Y].take(corners), table[X].take(corners)
    before -= np.multiply(trend, slopes[:, None], out=trend)
    blocks = np.subtract(before[1:], before[:-1], out=trend[:3])
    differences = np.subtract(blocks[1:], blocks[:-1], out=before[:2])
    differences[1] -= differences[0]
    # A staircase tilts the stretch's line, which would show in every step. The typical step is no change.
    differences[0] -= np.sort(differences[0])[:, PLACES // 2, None]
    return np.abs(differences, out=differences)
