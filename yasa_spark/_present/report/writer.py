"""From an output's tables to a folder of pages."""

import logging
import os
from dataclasses import dataclass
from pathlib import Path

from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.errors import InputError
from yasa_spark._core.times import DAY
from yasa_spark._present import phrases
from yasa_spark._present.answering import feedback_command
from yasa_spark._present.report import limits
from yasa_spark._present.report.content import Report
from yasa_spark._present.report.folder import check_folder, write_folder
from yasa_spark._present.report.pages import render_pages
from yasa_spark._present.report.queries.alarms import read_alarms, read_standing
from yasa_spark._present.report.queries.explanations import add_explanations, most_telling
from yasa_spark._present.report.queries.machines import add_heat_maps, add_stretches, add_tags
from yasa_spark._present.report.queries.slow_changes import add_slow_changes
from yasa_spark._present.report.queries.survey import survey_machines
from yasa_spark._present.report.queries.unalarmed import add_unalarmed_flags
from yasa_spark._present.report.ranking import ranked
from yasa_spark._storage.locations import is_uri, without_file_scheme
from yasa_spark._storage.runs import RUNNING, RunHistory, read_history, settings_of
from yasa_spark._storage.store import Store

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Selection:
    """Which machines to report on, over how many microseconds at the end of their data, and how many get a page."""

    platform: str | None = None
    machine: str | None = None
    period: int = 365 * DAY
    pages: int = 30


def write_report(
    store: Store,
    to: str | os.PathLike[str] | None = None,
    selection: Selection | None = None,
) -> Path:
    """Write the report to the folder ``to``, by default ``report`` beside the tables, and return its first page."""
    folder = _folder(store, to)
    check_folder(folder)
    report = read_report(store, selection or Selection())
    return write_folder(folder, render_pages(report))


def read_report(store: Store, selection: Selection) -> Report:
    history = read_history(store)
    if history.finished is None:
        raise InputError(f"{store.location} has no finished run to report. Check the output's name, or run `yasa run`.")
    grid = Grid.of(settings_of(history.finished))
    _log.info("Ranking the machines")
    surveyed = survey_machines(store, selection.period, selection.platform, selection.machine)
    if not surveyed:
        named = " and ".join(f"--{key} {name}" for key in ("platform", "machine") if (name := getattr(selection, key)))
        raise InputError(
            f"{store.location} has no machine{f' that matches {named}' if named else ''}."
            ' List the machines with yasa sql "SELECT * FROM current_regimes".'
        )
    alarms = read_alarms(store)
    machines = ranked(surveyed, alarms, read_standing(store, alarms))[: limits.LISTED_MACHINES]
    paged = machines[: selection.pages]
    _log.info(f"Drawing {len(paged)} of {phrases.count(len(surveyed), 'machine')}")
    add_stretches(store, paged)
    add_heat_maps(store, paged, grid.window)
    add_explanations(store, paged, most_telling(paged), grid)
    add_tags(store, paged)
    add_unalarmed_flags(store, paged)
    add_slow_changes(store, machines, len(paged))
    command, warnings = feedback_command(store.location, store.is_catalog), tuple(filter(None, [_warning(history)]))
    return Report(machines, len(surveyed), grid.window, history.finished["finished_ts"], warnings, command)


def _warning(history: RunHistory) -> str | None:
    """That the last run did not finish, or else its own words on what failed, was held back or was removed."""
    if not history.unfinished:
        return history.finished["message"] if history.finished else None
    run = history.unfinished[0]
    fate = "has not finished" if run["outcome"] == RUNNING else f"did not finish ({run['message'] or run['outcome']})"
    return f"The run of {phrases.moment(run['started_ts'])} {fate}, so newer readings may not have been judged."


def _folder(store: Store, to: str | os.PathLike[str] | None) -> Path:
    place = without_file_scheme(f"{store.location}/report" if to is None else os.fspath(to))
    if not place or (to is None and store.is_catalog) or is_uri(place):
        raise InputError("The report is written to local files. Name a folder or a mounted volume for it with --to.")
    return Path(place).expanduser().absolute()
