"""Write the sensors table: each sensor's grade, with what the tag map or the export says of it."""

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from yasa_spark._core.schema import KEY, sql_type
from yasa_spark._core.tags import FACT_COLUMNS
from yasa_spark._ingest.spark.grades import current_grades
from yasa_spark._ingest.survey.outlook import Outlook
from yasa_spark._ingest.tables import SENSORS
from yasa_spark._storage.store import Store

_GIVEN = {column.name: sql_type(column.type) for column in FACT_COLUMNS}
_NEW = [(f"new_{column.name}", column.type) for column in FACT_COLUMNS]
_DETAILS = pa.schema([*((name, pa.string()) for name in KEY), *_NEW, ("mapped", pa.bool_())])


def write_sensors(store: Store, outlook: Outlook) -> None:
    store.replace(SENSORS, _with_details(store, current_grades(store), outlook))


def _with_details(store: Store, grades: DataFrame, outlook: Outlook) -> DataFrame:
    """A sensor keeps what is known of it until a tag map says otherwise."""
    details = {key: detail for found in outlook.evidence.values() for key, detail in found.details.items()}
    rows = [dict(zip(_DETAILS.names, (*key, *facts, mapped), strict=True)) for key, (facts, mapped) in details.items()]
    if store.exists(SENSORS):
        grades = grades.join(store.read(SENSORS).select(*KEY, *_GIVEN), list(KEY), "left")
    else:
        grades = grades.withColumns({name: F.lit(None).cast(kind) for name, kind in _GIVEN.items()})
    if not rows:
        return grades
    given = store.spark.createDataFrame(pa.Table.from_pylist(rows, _DETAILS))
    mapped = {name: F.when(F.col("mapped"), F.col(f"new_{name}")) for name in _GIVEN}
    columns = {name: new.otherwise(F.col(name)) for name, new in mapped.items()}
    columns["unit"] = F.coalesce(mapped["unit"], "unit", "new_unit")
    return grades.join(given.hint("broadcast"), list(KEY), "left").withColumns(columns)
