"""What keeps machines from being watched: runs that fail or are overdue, and machines in error or unjudged."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from yasa_spark._core import coverage, parts
from yasa_spark._core.periods import MachineKey
from yasa_spark._core.times import DAY, HOUR
from yasa_spark._present.notify.notices import ENDED_BY, ERROR, RUN_FAILED, RUN_OVERDUE, UNWATCHED, Notice, Row
from yasa_spark._present.phrases import count, duration, moment
from yasa_spark._storage.runs import RunHistory, RunRow

# Runs are overdue after so many of their longest recent gaps, which lets one be skipped and the next be slow.
_GAPS_ALLOWED, _SHORTEST_WAIT = 3, 3 * HOUR
# A stop or a time of learning is news from the length at which the report no longer calls a machine quiet.
_LONG_REST = int(coverage.ENOUGH * coverage.RECENT_DAYS * DAY)
# A spare's trial run, of less than this, does not make it watched again.
_TRIAL_RUN = 3 * HOUR

# A trouble's event, and its machine.
Subject = tuple[str, MachineKey | None]


@dataclass
class Troubles:
    """Those that are ``present``, and by subject a time at which each other one is known to be ``absent``.

    A subject in neither stays as it was told.
    """

    present: list[Notice] = field(default_factory=list)
    absent: dict[Subject, int] = field(default_factory=dict)

    def news(self, told: Mapping[Subject, int]) -> Iterator[Notice]:
        """``told`` has the start of each trouble that a destination believes to be going on."""
        yield from (notice for notice in self.present if (notice.event, notice.machine) not in told)
        for (event, machine), began in told.items():
            if (event, machine) in self.absent:
                yield Notice(ENDED_BY[event], machine, self.absent[event, machine], began=began)

    @property
    def of_the_runs(self) -> list[Notice]:
        return [notice for notice in self.present if notice.machine is None]

    def note_runs(self, history: RunHistory, dead: Sequence[RunRow], now: int, overdue_after: int) -> None:
        """``dead`` has the runs since the last finished one that failed or were killed, newest first."""
        finished = history.finished
        last = finished["finished_ts"] if finished else history.unfinished[-1]["started_ts"]
        if dead:
            cause = dead[0]["message"] or "It was killed, or its host went down."
            tally = f"Run {dead[0]['run_number']} failed" + f", as did {len(dead) - 1} before it" * (len(dead) > 1)
            self.present.append(Notice(RUN_FAILED, None, dead[-1]["started_ts"], detail=f"{tally}. {cause}"))
        elif finished:
            self.absent[RUN_FAILED, None] = last
        if now - last > overdue_after:
            detail = f"None has finished for {duration(now - last)}, since {moment(last)} UTC."
            self.present.append(Notice(RUN_OVERDUE, None, last, detail=detail))
        elif finished:
            self.absent[RUN_OVERDUE, None] = last

    def note_errors(
        self, scored_to: Mapping[MachineKey, int], failed: Iterable[tuple[MachineKey, parts.Failure]]
    ) -> None:
        blinding: dict[MachineKey, list[parts.Failure]] = {}
        for machine, failure in sorted(failed, key=lambda pair: (pair[1].part == parts.SENSOR, pair[1].since)):
            if failure.part in parts.JUDGING:
                blinding.setdefault(machine, []).append(failure)
        for machine, (first, *others) in blinding.items():
            what = count(1 + len(others), "sensor") if first.part == parts.SENSOR else "the whole machine"
            detail = f"Since {moment(first.since)} UTC, {what} could not be judged: {first.reason}"
            self.present.append(Notice(ERROR, machine, first.since, detail=detail))
        self.absent |= {(ERROR, machine): end for machine, end in scored_to.items() if machine not in blinding}

    def note_coverage(self, machines: Iterable[Row], longest_gap: int) -> None:
        """From the rows of machine_coverage. Silence and errors have their own events, and do not count here."""
        for row in machines:
            machine, span = (row["platform"], row["machine"]), row["to_ts"] - row["from_ts"]
            causes = {status: share for status, share in row["unwatched"].items() if status not in ("no_data", "error")}
            since = row["last_judged_ts"] or row["from_ts"]
            is_resting = max(causes, key=causes.__getitem__, default=None) in ("off", "learning")
            limit = min(max(longest_gap, _LONG_REST * is_resting), (coverage.RECENT_DAYS - 1) * DAY)
            if min(row["last_good_ts"] - since, sum(causes.values()) * span) > limit:
                detail = (
                    f"None of its sensors has been judged for {'' if row['last_judged_ts'] else 'at least '}"
                    f"{duration(row['last_good_ts'] - since)}. Of its last {coverage.RECENT_DAYS} days:"
                    f" {coverage.the_rest(row['unwatched'], row['reason'])}."
                )
                self.present.append(Notice(UNWATCHED, machine, since, detail=detail))
            elif row["watched_share"] * span >= _TRIAL_RUN and row["to_ts"] - since < longest_gap:
                self.absent[UNWATCHED, machine] = since


def usual_wait(finish_times: Sequence[int], at_most: int) -> int:
    """For how long no run may finish, going by the recent ones. Two runs make no schedule."""
    gaps = [later - earlier for earlier, later in pairwise(sorted(finish_times))]
    return min(max(_GAPS_ALLOWED * max(gaps), _SHORTEST_WAIT), at_most) if len(gaps) > 1 else at_most
