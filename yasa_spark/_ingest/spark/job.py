"""Ingest exports: survey them all, refuse or plan, then write readings, rejects, sensors and last the manifest.

Every step can be repeated, so an ingest that was killed is finished by running it again.
"""

import dataclasses
import logging
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from yasa_spark._core.settings import Settings
from yasa_spark._core.times import DAY
from yasa_spark._ingest.convert.readings import file_readings, file_rejects
from yasa_spark._ingest.explain.account import account, listed
from yasa_spark._ingest.formats import limits
from yasa_spark._ingest.layout.portions import Portion
from yasa_spark._ingest.spark.manifest import READER_VERSION, Manifest, file_spans
from yasa_spark._ingest.spark.mending import misread_files
from yasa_spark._ingest.spark.merge import PARSED, RUNS, Changes, Scope, as_runs, merge_readings, no_rows, time_cuts
from yasa_spark._ingest.spark.sensors import write_sensors
from yasa_spark._ingest.spark.sources import Source, check_count, find_sources
from yasa_spark._ingest.spark.surveying import read_rules, survey_sources
from yasa_spark._ingest.spark.tasks import map_pieces
from yasa_spark._ingest.survey.outlook import Outlook
from yasa_spark._ingest.tables import INGEST_TABLES, READINGS, REJECTS, SENSORS
from yasa_spark._storage.progress import begin_step, reporting_progress
from yasa_spark._storage.sql import among_machines, literal
from yasa_spark._storage.store import Store

_log = logging.getLogger(__name__)


def ingest(store: Store, inputs: Sequence[str], settings: Settings, replace: bool = False) -> Changes:
    """Add the inputs to the readings table. With ``replace`` their values win over the stored ones."""
    with reporting_progress(store.spark, ("surveying", "storing", "grading")):
        return _ingest(store, inputs, settings, replace)


def _ingest(store: Store, inputs: Sequence[str], settings: Settings, replace: bool) -> Changes:
    rules = read_rules(store.spark, settings)
    found = find_sources(store, inputs, settings.ingest.tag_map)
    manifest = Manifest.read(store, found, rules)
    sources = found if replace else _unread_or_outdated(found, manifest)
    check_count(sources)
    if not sources:
        return Changes()
    begin_step("surveying")
    sources, outlook = survey_sources(store.spark, sources, rules)
    if len(sources) == len(found):
        outlook.require_readings()
    for line in account(outlook):
        _log.info(line)
    if not outlook.plans:
        return Changes()
    begin_step("storing")
    # The readings table is made first and marks the output as ours: stray files beside it are from a killed write.
    store.claim(() if store.exists(READINGS) else INGEST_TABLES)
    store.reserve(INGEST_TABLES)
    scope, corrections, unchanged = _scope(store, sources, outlook, manifest, replace)
    files = sorted({origin.file for origin in outlook.plans} - unchanged)
    changes = Changes()
    if files:
        cuts = time_cuts(store, outlook)
        changes = merge_readings(store, _parsed(store, sources, files, outlook, corrections, cuts), files, scope, cuts)
    _log.info(f"readings: {changes.added:,} added, {changes.changed:,} changed, {changes.removed:,} removed.")
    begin_step("grading")
    with ThreadPoolExecutor(1) as pool:
        rejects = pool.submit(_write_rejects, store, sources, outlook, manifest)
        write_sensors(store, outlook)
        rejects.result()
        grades = pool.submit(_grades, store, among_machines(scope.machines))
        manifest.write(store, sources, outlook)
        _log.info(grades.result())
    return changes


def _unread_or_outdated(found: Sequence[Source], manifest: Manifest) -> list[Source]:
    unread = manifest.unread(found)
    names, outdated = {source.file for source in unread}, manifest.outdated(found)
    again = [source for source in found if source.file in outdated and source.file not in names]
    sources = sorted(unread + again[: max(limits.FILES - len(unread), 0)], key=lambda source: source.file)
    if len(sources) < len(found):
        _log.info(f"Already ingested and unchanged: {len(found) - len(sources):,} of {len(found):,} inputs.")
    entries = (manifest.earlier(source) for source in found if source.file not in names and source.file not in outdated)
    if flagged := [entry.file for entry in entries if entry and entry.reader != READER_VERSION]:
        _log.info(f"To check what an earlier release read from {listed(flagged, 3)}, give the flags that it had.")
    return sources


def _scope(
    store: Store, sources: Sequence[Source], outlook: Outlook, manifest: Manifest, replace: bool
) -> tuple[Scope, set[str], set[str]]:
    """Where the readings lie and what is withdrawn, the files that are corrections, and those that change nothing.

    An unchanged file is read again only to be read differently, so what it gave before is withdrawn.
    """
    spans = file_spans(outlook)
    read = {source.file: source for source in sources if source.file in spans}
    earlier = {file: entry for file, source in read.items() if (entry := manifest.earlier(source))}
    same = {file for file, entry in earlier.items() if entry.version == read[file].version}
    # The manifest's bounds are a day wide. Close ones spare the next day's export from meeting stored readings.
    slack = DAY - max(found.largest_offset for found in outlook.evidence.values())
    scope = Scope(
        {machine for found in outlook.evidence.values() for machine in found.machines},
        min(first for first, _ in spans.values()) + slack,
        max(last for _, last in spans.values()) - slack,
        [],
        manifest.copied(),
    )
    withdrawn, corrections, unchanged = same, set(read) if replace else set(earlier) - same, set()
    if outdated := {} if replace else manifest.outdated(list(read.values())):
        whole = {file for file in outdated if manifest.holds_all_it_gave(read[file], spans[file])}
        files = sorted(outdated)
        parsed = _parsed(store, sources, files, outlook, set())
        misread = misread_files(store, parsed, files, scope, outdated.values(), whole)
        if mended := sorted(misread & (whole | same)):
            _log.info(f"An earlier release read these differently, and its readings are replaced: {listed(mended)}")
        unchanged = (same & set(outdated)) - misread
        withdrawn, corrections = (same - set(outdated)) | (misread & whole), corrections | (misread - whole)
    return dataclasses.replace(scope, withdrawn=[earlier[file] for file in sorted(withdrawn)]), corrections, unchanged


def _parsed(
    store: Store,
    sources: Sequence[Source],
    files: Sequence[str],
    outlook: Outlook,
    corrections: set[str],
    cuts: np.ndarray | None = None,
) -> DataFrame:
    """The readings of ``files``, with the columns PARSED, or with ``cuts`` packed as RUNS."""
    plans, rules = outlook.plans, outlook.rules
    numbers = {file: number for number, file in enumerate(files)}

    def work(file: str, portions: Iterator[Portion]) -> Iterator[pa.Table]:
        origin = {
            "source": pa.scalar(numbers[file], pa.int32()),
            "overrides": file in corrections,
            "is_duplicate": False,
        }
        for table in file_readings(file, portions, plans, rules):
            for name, value in origin.items():
                table = table.append_column(name, pa.repeat(value, table.num_rows))
            if cuts is None:
                yield table
            else:
                yield from (pa.table(runs) for runs in as_runs(cuts, table.to_batches()))

    chosen = [source for source in sources if source.file in numbers]
    return map_pieces(store.spark, chosen, rules.settings, work, PARSED if cuts is None else RUNS)


def _write_rejects(store: Store, sources: Sequence[Source], outlook: Outlook, manifest: Manifest) -> None:
    """The table holds the rejects of each file's latest version."""
    plans, rules = {origin: plan for origin, plan in outlook.plans.items() if plan.set_aside}, manifest.rules
    faulty = {origin.file for origin in plans}
    stale = faulty | {source.file for source in sources if source.file in manifest.entries}
    rows = no_rows(store, REJECTS)
    if faulty:
        chosen = [source for source in sources if source.file in faulty]
        rows = map_pieces(
            store.spark,
            chosen,
            rules.settings,
            lambda file, portions: file_rejects(file, portions, plans, rules),
            REJECTS.ddl,
        )
    if stale:
        store.replace(REJECTS, rows, f"file IN ({', '.join(map(literal, sorted(stale)))})")
    elif not store.exists(REJECTS):
        store.append(REJECTS, rows)


def _grades(store: Store, touched: str) -> str:
    totals = (F.count("*"), F.count_if(F.col("profile") == "faulty"), F.sum("duplicates"), F.sum("conflicts"))
    sensors, faulty, duplicates, conflicts = store.read(SENSORS).where(touched).agg(*totals).collect()[0]
    text = f"sensors: {sensors:,} graded, of which {faulty:,} look faulty. See the sensors table."
    if duplicates:
        text += f"\nduplicate times: {duplicates:,}, each stored once; a good reading beats a bad one."
    if conflicts:
        text += (
            f" At {conflicts:,} the values disagree, and their mean is stored. If a file is a correction, ingest"
            " it with --replace; if the clocks went back, give --timezone; if machines share tags, give --machine."
        )
    return text
