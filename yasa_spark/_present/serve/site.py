"""What every route works with."""

from dataclasses import dataclass

from flask import current_app
from werkzeug.exceptions import NotFound, ServiceUnavailable

from yasa_spark._present.report.content import AlarmSummary, MachineSummary
from yasa_spark._present.serve.access import Access
from yasa_spark._present.serve.details import Details
from yasa_spark._present.serve.fleet import LiveFleet
from yasa_spark._present.serve.output import LiveOutput
from yasa_spark._present.serve.visit import LONGEST_NAME, LiveLinks, named


@dataclass(frozen=True)
class Site:
    output: LiveOutput
    details: Details
    access: Access

    @property
    def links(self) -> LiveLinks:
        return LiveLinks(self.access.prefix)

    def find_alarm(self, alarm_id: str) -> tuple[LiveFleet, MachineSummary, AlarmSummary]:
        fleet = self.output.fleet()
        if alarm_id in fleet.alarms:
            return fleet, *fleet.alarms[alarm_id]
        if self.output.is_reading:  # A message can be quicker than the reading of a large fleet's run.
            raise ServiceUnavailable("The latest run is still being read. This page will follow.", retry_after=5)
        raise NotFound(
            f"There is no alarm {alarm_id[:LONGEST_NAME]!r}. If the results were computed again, it may have"
            " another id now. Look on its machine's page."
        )

    def find_machine(self, joined: str) -> tuple[LiveFleet, MachineSummary]:
        fleet = self.output.fleet()
        platform, name = named("machine", joined, fleet.machines)
        return fleet, fleet.machines[platform, name]


def site() -> Site:
    found: Site = current_app.extensions["yasa"]
    return found
