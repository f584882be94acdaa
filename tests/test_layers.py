import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import yasa_spark

ROOT = Path(__file__).parents[1]
LAYERS = [
    "_errors _failures _times _text _periods _schema _results _settings",
    "_blocks _segments _reference _model _flags _alarms _monitors _scales _rivals _synthetic _plots",
    "_stages",
    "_tables _ingest",
    "_job _studies _views _report",
    "_api _cli __main__ __init__",
]
FIRST_WITH_SPARK = 2


def imports_of(file):
    """The modules that a file imports while it loads."""
    for node in ast.parse(file.read_text()).body:
        if isinstance(node, ast.ImportFrom):
            yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


MODULES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts): set(imports_of(file))
    for file in (ROOT / "yasa_spark").rglob("*.py")
}


def layer(module):
    return next(place for place, names in enumerate(LAYERS) if module.split(".")[1] in names.split())


def test_imports_point_one_way():
    for module, imported in MODULES.items():
        ours = [name for name in imported if name.startswith("yasa_spark._") and name != "yasa_spark.__version__"]
        assert all(layer(name) <= layer(module) for name in ours), module
        assert layer(module) >= FIRST_WITH_SPARK or not any(name.startswith("pyspark") for name in imported), module
    assert list(TopologicalSorter({name: used & MODULES.keys() for name, used in MODULES.items()}).static_order())


def test_every_public_name_resolves_and_is_in_the_manual():
    manual = (ROOT / "docs/python.md").read_text()
    for name in yasa_spark.__all__:
        assert getattr(yasa_spark, name).__doc__ and name in manual, name


def test_links_in_the_manual_lead_to_files():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
