"""Read exports without Spark, through the functions that Spark's tasks call."""

import io
import zipfile
from dataclasses import dataclass

import openpyxl
import pandas as pd
import pyarrow as pa
import tomllib

from yasa_spark._core.settings import load_settings
from yasa_spark._core.settings.ingest import IngestSettings
from yasa_spark._ingest.convert.readings import file_readings, file_rejects
from yasa_spark._ingest.explain.account import account
from yasa_spark._ingest.explain.preview import preview_file
from yasa_spark._ingest.explain.stated import as_toml, stated_conventions
from yasa_spark._ingest.layout.portions import open_portions
from yasa_spark._ingest.lists.tag_map import TagMap
from yasa_spark._ingest.lists.tag_map_file import parse_tag_map
from yasa_spark._ingest.rows.naming import Rules
from yasa_spark._ingest.survey.counting import survey_file
from yasa_spark._ingest.survey.outlook import look_ahead


@dataclass(frozen=True)
class Result:
    readings: pd.DataFrame
    rejects: pd.DataFrame
    said: str
    units: dict

    @property
    def series(self):
        """Each sensor's (UTC time, value or else status), in time order."""
        rows = self.readings.sort_values("ts", kind="stable")
        return {
            sensor: [
                (row.ts.isoformat(" "), row.status if pd.isna(row.value) else row.value) for row in part.itertuples()
            ]
            for sensor, part in rows.groupby("sensor")
        }

    @property
    def values(self):
        return {sensor: [value for _, value in rows] for sensor, rows in self.series.items()}

    @property
    def times(self):
        return sorted({time for rows in self.series.values() for time, _ in rows})


def minutes(count, step=10, start="2025-03-24 06:00"):
    return [str(time) for time in pd.date_range(start, periods=count, freq=f"{step}min")]


def lines(*rows):
    return "".join((row if isinstance(row, str) else ",".join(map(str, row))) + "\n" for row in rows)


def workbook(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


def archive(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as zipped:
        for name, content in members.items():
            zipped.writestr(name, content)
    return data.getvalue()


def read(content, name="/exports/export.csv", **settings):
    return read_files({name: content}, **settings)


def read_files(files, tags=None, opener=open_portions, **settings):
    """Whatever a test reads from one table must be read alike with the settings that a dry run prints for it."""
    result, outlook = _read(files, tags, opener, settings)
    if len(files) == len(outlook.plans) == 1 and len(result.readings) < 2000:
        (name, content), (origin,) = *files.items(), outlook.plans
        portions = opener(content.encode() if isinstance(content, str) else content, outlook.rules.settings)
        stated = preview_file(name, portions, outlook.plans, outlook.rules)[origin].stated
        text = "\n".join(as_toml(stated_conventions(outlook.plans[origin], outlook.evidence[origin]) | stated))
        again, _ = _read(files, tags, opener, vars(load_settings(**tomllib.loads(text)).ingest))
        assert again.readings.equals(result.readings) and again.units == result.units, text
    return result


def _read(files, tags, opener, settings):
    files = {name: content.encode() if isinstance(content, str) else content for name, content in files.items()}
    rules = Rules(IngestSettings(**settings), parse_tag_map(tags.encode(), "tags.csv") if tags else TagMap())

    def survey(names, rules):
        return [found for name in names for found in survey_file(name, opener(files[name], rules.settings), rules)]

    outlook = look_ahead(survey, files, rules)
    if not outlook.plans:
        raise next(iter(outlook.passed_over.values()))
    planned = {name: files[name] for name in sorted({origin.file for origin in outlook.plans})}
    readings, rejects = (
        pa.concat_tables(
            table
            for name, data in planned.items()
            for table in convert(name, opener(data, rules.settings), outlook.plans, rules)
        ).to_pandas()
        for convert in (file_readings, file_rejects)
    )
    assert len(rejects) == sum(plan.set_aside for plan in outlook.plans.values())
    readings["ts"] = readings.pop("micros").astype("datetime64[us]")
    units = {key[2]: facts.unit for found in outlook.evidence.values() for key, (facts, _) in found.details.items()}
    return Result(readings, rejects, "\n".join(account(outlook)), units), outlook
