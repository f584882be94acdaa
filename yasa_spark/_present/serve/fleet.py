"""An output as one finished run left it, held in memory so that a page needs Spark only for its charts."""

from dataclasses import dataclass, field
from functools import cached_property

from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.periods import MachineKey
from yasa_spark._present.report.content import AlarmSummary, MachineSummary
from yasa_spark._present.report.queries.alarms import Alarms, Standing, read_alarms
from yasa_spark._present.report.queries.machines import add_tags
from yasa_spark._present.report.queries.scope import side_by_side
from yasa_spark._present.report.queries.slow_changes import add_slow_changes
from yasa_spark._present.report.queries.survey import survey_machines
from yasa_spark._present.report.ranking import ranked, with_alarms
from yasa_spark._present.report.writer import Selection
from yasa_spark._storage.runs import RunRow, settings_of
from yasa_spark._storage.store import Store


@dataclass(frozen=True)
class RunResults:
    """What only a run changes."""

    run: RunRow
    grid: Grid
    machines: list[MachineSummary] = field(repr=False)
    alarms: Alarms = field(repr=False)

    @classmethod
    def read(cls, store: Store, run: RunRow) -> "RunResults":
        machines, alarms = side_by_side(lambda: survey_machines(store, Selection.period), lambda: read_alarms(store))
        if machines:
            side_by_side(lambda: add_tags(store, machines), lambda: add_slow_changes(store, machines, 0))
        return cls(run, Grid.of(settings_of(run)), machines, alarms)


@dataclass(frozen=True)
class LiveFleet:
    """The ``results`` with what people have said of them."""

    results: RunResults
    standing: Standing

    @cached_property
    def machines(self) -> dict[MachineKey, MachineSummary]:
        """In the order in which they need attention."""
        return {machine.key: machine for machine in ranked(self.results.machines, self.results.alarms, self.standing)}

    @cached_property
    def alarms(self) -> dict[str, tuple[MachineSummary, AlarmSummary]]:
        """By id: the open ones as the machines are ranked, and then the others, newest first."""
        machines, everyone = self.machines.values(), self.results.alarms
        found = [(machine, alarm) for machine in machines for alarm in machine.open_alarms]
        rest = ((machine, alarm) for machine in machines for alarm in everyone.get(machine.key, ()))
        by_id = {alarm.alarm_id: (machine, alarm) for machine, alarm in found}
        for machine, alarm in sorted(rest, key=lambda pair: -pair[1].raised):
            by_id.setdefault(alarm.alarm_id, (machine, alarm))
        return by_id

    @cached_property
    def end(self) -> int:
        return max((machine.end for machine in self.results.machines), default=0)

    def over(self, machine: MachineSummary, span: tuple[int, int]) -> MachineSummary:
        """A copy of the machine with the alarms of that span, and nothing drawn yet."""
        return with_alarms(machine.over(*span), self.results.alarms, self.standing)

    def has_lapsed_shelf(self, now: int) -> bool:
        return any(until is not None and until <= now for _, until in self.standing.open.values())
