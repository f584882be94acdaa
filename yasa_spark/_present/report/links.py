"""Where links lead. In a report that is a file, whose name stays from one report to the next so that bookmarks work."""

import hashlib
import json
import re
from typing import Protocol

from yasa_spark._present.report.content import AlarmSummary, MachineSummary

INDEX = "index.html"
PAGE_NAME = re.compile(r"(machine|alarm)-[a-z0-9-]*[0-9a-f]{12}\.html")


class Links(Protocol):
    """This module gives those of a report. None stands for a page that is not there."""

    def asset(self, name: str) -> str: ...

    def fleet_page(self) -> str: ...

    def machine_page(self, machine: MachineSummary) -> str | None: ...

    def alarm_page(self, machine: MachineSummary, alarm: AlarmSummary) -> str | None: ...

    def sensor_page(self, machine: MachineSummary, sensor: str, span: tuple[int, int] | None = None) -> str | None: ...


def asset(name: str) -> str:
    return name


def fleet_page() -> str:
    return INDEX


def sensor_page(machine: MachineSummary, sensor: str, span: tuple[int, int] | None = None) -> None:
    return None


def machine_page(machine: MachineSummary) -> str | None:
    """None if the report has no page on the machine."""
    return _name("machine", machine.platform, machine.name) if machine.heat_map else None


def alarm_page(machine: MachineSummary, alarm: AlarmSummary) -> str | None:
    """None if the report has no page on the alarm."""
    explained = alarm.alarm_id in machine.explanations
    return _name("alarm", machine.platform, machine.name, alarm.alarm_id) if explained else None


def _name(kind: str, *key: str) -> str:
    readable = re.findall("[a-z0-9]+", " ".join(key[:2]).lower()[:40])
    digest = hashlib.sha256(json.dumps(key).encode()).hexdigest()[:12]
    return "-".join([kind, *readable, digest]) + ".html"
