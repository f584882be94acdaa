"""From a span's steps to the verdict on each of its windows."""

from collections.abc import Sequence

import numpy as np

from yasa_spark._detector import constants, reasons
from yasa_spark._detector.evidence import Kind, Status
from yasa_spark._detector.prediction import ABSURD, FROZEN, SOUND, WIDENED, SignalType
from yasa_spark._detector.rows import Verdicts
from yasa_spark._detector.sensor.judging import Judgement, Span
from yasa_spark._detector.sensor.model import Model
from yasa_spark._detector.sensor.windows import LEVEL

_SIZES = (Kind.MORE_NOISE, Kind.LESS_NOISE, Kind.OSCILLATION)


def window_means(series: Sequence[np.ndarray], counted: np.ndarray, width: int) -> list[np.ndarray]:
    """Of each series. NaN for a window with no counted step."""
    starts, is_whole = np.arange(0, len(counted), width), counted.all()
    count = np.add.reduceat(counted, starts, dtype=np.intp)
    divisor = np.where(count, count, np.nan)
    return [np.add.reduceat(own if is_whole else np.where(counted, own, 0), starts) / divisor for own in series]


def scored(span: Span, model: Model, judgement: Judgement, findings: np.ndarray, width: int) -> Verdicts:
    """The values of the windows that were judged. An anomalous one has those of its leading finding."""
    verdicts, calibration = Verdicts.blank(len(judgement.strongest)), model.calibration
    predictions, is_widened = span.predictions, (span.predictions.marks & WIDENED > 0).astype(np.intp)
    inflation, expected, verdicts.observed[:], widened = window_means(
        [predictions.inflation, predictions.expected, span.readings.value, is_widened],
        ~np.isnan(judgement.severity),
        width,
    )
    center, verdicts.severity[:] = expected + calibration.center[LEVEL] * inflation, judgement.window_severity
    usual = np.sort([0, calibration.settled[LEVEL]])[:, None] * inflation
    verdicts.expected[:] = verdicts.observed.clip(*center + usual)
    reach = constants.THRESHOLD * model.boundary.scale_factor * calibration.scales[LEVEL, 0, :, None] * inflation
    verdicts.low[:], verdicts.high[:] = center + usual[0] - reach[0], center + usual[1] + reach[1]
    verdicts.status[~np.isnan(verdicts.severity)] = Status.SCORED
    verdicts.reason[widened >= 0.5] = reasons.WIDENED

    flagged = np.flatnonzero(verdicts.severity >= constants.THRESHOLD)
    if not len(flagged):
        return verdicts
    ranked = findings[np.lexsort((-findings["rank"], findings["step"] // width))]
    found = ranked[np.searchsorted(ranked["step"] // width, span.first // width + flagged)]
    moved = np.where(np.isin(found["kind"], _SIZES, kind="sort"), 0, found["expected"] - verdicts.expected[flagged])
    verdicts.low[flagged] += moved
    verdicts.high[flagged] += moved
    for name in ("kind", "observed", "expected", "onset"):
        getattr(verdicts, name)[flagged] = found[name]
    return verdicts


def explain_the_rest(verdicts: Verdicts, span: Span, off: np.ndarray, bad: np.ndarray, width: int) -> None:
    """Say why windows were not judged. Later reasons overrule earlier ones, and a verdict too."""
    starts, marks = np.arange(0, len(span), width), span.predictions.marks
    touched, types = np.bitwise_or.reduceat(marks, starts), np.maximum.reduceat(span.predictions.type, starts)
    is_unjudged = verdicts.status != Status.SCORED
    has_data = 2 * np.add.reduceat((marks & SOUND > 0).astype(np.intp), starts) >= np.minimum(width, len(span) - starts)
    cases = (
        (is_unjudged, Status.NO_DATA, Kind.DROPOUT),
        (is_unjudged & has_data, Status.LEARNING, Kind.NONE),
        (is_unjudged & ~has_data & np.logical_or.reduceat(bad, starts), Status.SENSOR_FAULT, Kind.DROPOUT),
        (touched & FROZEN > 0, Status.SENSOR_FAULT, Kind.FROZEN),
        ((types >= SignalType.CONTEXT) & (touched & (SOUND | FROZEN) > 0), Status.CONTEXT, Kind.NONE),
        (touched & ABSURD > 0, Status.SENSOR_FAULT, Kind.ABSURD),
        (is_unjudged & np.logical_or.reduceat(off, starts), Status.OFF, Kind.NONE),
    )
    for holds, status, kind in cases:
        verdicts.status[holds], verdicts.kind[holds] = status, kind
    verdicts.clear(verdicts.status != Status.SCORED)
    frozen = np.flatnonzero(verdicts.kind == Kind.FROZEN)
    if len(frozen):
        last_frozen = np.maximum.reduceat(np.where(marks & FROZEN, np.arange(len(span)), 0), starts)
        verdicts.observed[frozen] = span.readings.value[last_frozen[frozen]]
    for signal_type, reason in reasons.NOT_JUDGED.items():
        verdicts.reason[(verdicts.status == Status.CONTEXT) & (types == signal_type)] = reason
