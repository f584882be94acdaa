"""Survey the sources in Spark's tasks."""

import pickle
from collections.abc import Collection, Iterator, Sequence

import pyarrow as pa
from pyspark.sql import SparkSession

from yasa_spark._core.errors import InputError
from yasa_spark._core.settings import Settings
from yasa_spark._ingest.layout.portions import Portion
from yasa_spark._ingest.lists.tag_map import TagMap
from yasa_spark._ingest.rows.naming import Origin, Rules
from yasa_spark._ingest.spark.large import prepared
from yasa_spark._ingest.spark.sources import Source
from yasa_spark._ingest.spark.tag_maps import read_tag_map
from yasa_spark._ingest.spark.tasks import map_pieces
from yasa_spark._ingest.survey.counting import Finding, survey_file
from yasa_spark._ingest.survey.outlook import Outlook, look_ahead, refuse_unless_spare


def read_rules(spark: SparkSession, settings: Settings) -> Rules:
    return Rules(settings.ingest, read_tag_map(spark, settings.ingest) or TagMap(), settings.lake.bad_status)


def survey_sources(spark: SparkSession, sources: Sequence[Source], rules: Rules) -> tuple[list[Source], Outlook]:
    """The sources, each with the way to read it, and the plans."""
    given = {source.file: source for source in sources}
    optional = {source.file for source in sources if source.optional}
    ready: dict[str, Source] = {}

    def survey(files: Collection[str], rules: Rules) -> Iterator[Finding]:
        def work(file: str, portions: Iterator[Portion]) -> Iterator[pa.Table]:
            yield pa.table({"findings": [pickle.dumps(list(survey_file(file, portions, rules)))]})

        faults = {}
        for file in sorted(files):
            try:
                ready[file] = prepared(spark, given[file], rules.settings_for(Origin(file)))
            except InputError as error:
                faults[Origin(file)] = error
        refuse_unless_spare(faults, (), optional)  # What is past a limit, before the other files are read.
        yield from (Finding(origin, 0, error) for origin, error in faults.items())
        if readable := [ready[file] for file in sorted(files) if Origin(file) not in faults]:
            for row in map_pieces(spark, readable, rules.settings, work, "findings binary").collect():
                yield from pickle.loads(row.findings)

    outlook = look_ahead(survey, given, rules, optional)
    return list((given | ready).values()), outlook
