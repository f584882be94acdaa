"""Count the alarms that were called real as faults."""

from collections.abc import Sequence

import numpy as np

from yasa_spark._core.periods import MachineKey, Period
from yasa_spark._core.verdicts import REAL, Verdict, verdicts_of
from yasa_spark._pipeline.feedback.completion import completed
from yasa_spark._storage.feedback import read_feedback
from yasa_spark._storage.store import Store


def real_faults(store: Store) -> dict[MachineKey, list[Verdict]]:
    verdicts = verdicts_of(completed(store, read_feedback(store))[0])
    return {
        key: [each for each in own if each.kind == REAL and each.withdrawn is None] for key, own in verdicts.items()
    }


def with_real_faults(periods: Sequence[Period], real: Sequence[Verdict], alarms: np.ndarray, end: int) -> list[Period]:
    """A fault that is known already counts once. One whose alarm was up lasts until that cleared, or until ``end``."""
    known = list(periods)
    for verdict in real:
        stop = min(_cleared(verdict, alarms), end) if verdict.end is None else verdict.end
        fault = Period(verdict.start, max(stop, verdict.start + 1), "fault")
        if not any(each.kind == "fault" and each.start < fault.end and fault.start < each.end for each in known):
            known.append(fault)
    return sorted(known)


def _cleared(verdict: Verdict, alarms: np.ndarray) -> int:
    """When its alarm cleared. Of those that were up when it was given, that is the one raised nearest to its start."""
    was_up = alarms[(alarms[:, 0] <= verdict.effective) & (verdict.effective < alarms[:, 1])]
    return int(was_up[np.abs(was_up[:, 0] - verdict.start).argmin(), 1]) if len(was_up) else verdict.effective
