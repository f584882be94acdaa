"""The dry run of inputs that only Spark can reach: object stores and Delta tables."""

import pickle
from collections.abc import Iterator, Sequence

import pyarrow as pa

from yasa_spark._core.settings import Settings
from yasa_spark._ingest.explain.dry_run import files_to_show, tell
from yasa_spark._ingest.explain.preview import Previews, preview_file
from yasa_spark._ingest.layout.portions import Portion
from yasa_spark._ingest.spark.sources import check_count, find_sources
from yasa_spark._ingest.spark.surveying import read_rules, survey_sources
from yasa_spark._ingest.spark.tasks import map_pieces
from yasa_spark._storage.store import Store


def dry_run_in_spark(store: Store, inputs: Sequence[str], settings: Settings) -> None:
    sources = find_sources(store, inputs, settings.ingest.tag_map)
    check_count(sources)
    sources, outlook = survey_sources(store.spark, sources, read_rules(store.spark, settings))
    files, plans, rules = files_to_show(outlook), outlook.plans, outlook.rules

    def work(file: str, portions: Iterator[Portion]) -> Iterator[pa.Table]:
        yield pa.table({"previews": [pickle.dumps(preview_file(file, portions, plans, rules))]})

    shown = [source for source in sources if source.file in files]
    previews: Previews = {}
    for row in map_pieces(store.spark, shown, rules.settings, work, "previews binary").collect():
        previews = pickle.loads(row.previews) | previews
    tell(outlook, previews)
