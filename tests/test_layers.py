import ast
import re
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import yasa_spark

ROOT = Path(__file__).parents[1]
LAYERS = ["_core", "_series", "_detector", "_storage", "_ingest", "_pipeline", "_studies", "_present", "_api", "_cli"]
WAY_OF_A_FILE = [
    "tables",
    "formats",
    "fields",
    "layout",
    "lists",
    "rows",
    "checks",
    "survey",
    "convert",
    "explain",
    "grading",
    "spark",
]
FIRST_WITH_SPARK = LAYERS.index("_storage")


def imports_of(file):
    """The modules that a file imports, inside its functions too."""
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.ImportFrom):
            for name in (f"{node.module}.{alias.name}" for alias in node.names):
                path = ROOT / name.replace(".", "/")
                is_module = path.is_dir() or path.with_suffix(".py").exists()
                yield name if is_module or not name.startswith("yasa_spark") else node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


MODULES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): set(imports_of(file))
    for file in (ROOT / "yasa_spark").rglob("*.py")
    if file.parent.name != "yasa_spark" or file.stem in LAYERS
}


def layer(module):
    return LAYERS.index(module.split(".")[1])


def test_imports_point_one_way():
    for module, imported in MODULES.items():
        ours = [name for name in imported if name.startswith("yasa_spark._") and name != "yasa_spark.__version__"]
        assert all(layer(name) <= layer(module) for name in ours), module
        assert layer(module) >= FIRST_WITH_SPARK or not any(name.startswith("pyspark") for name in imported), module


def test_no_modules_import_each_other_and_none_is_imported_by_a_computed_name():
    graph = {name: used & MODULES.keys() - {name} for name, used in MODULES.items()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)
    assert [name for name, used in MODULES.items() if "importlib.import_module" in used] == ["yasa_spark._cli.main"]


def test_no_packages_of_the_detector_import_each_other():
    def package(module):
        parts = module.split(".")[:3]
        return parts[2] if parts[1:2] == ["_detector"] and parts[2:] and ROOT.joinpath(*parts).is_dir() else None

    graph = {package(name): set() for name in MODULES if package(name)}
    for name, used in MODULES.items():
        graph.get(package(name), set()).update(set(map(package, used)) - {None, package(name)})
    assert {"alarms", "damage"} <= graph.keys() and "trends" in graph["stages"]
    assert set(TopologicalSorter(graph).static_order()) == set(graph)


def test_the_reader_of_exports_follows_the_way_of_a_file():
    def place(module):
        return WAY_OF_A_FILE.index(module.split(".")[2])

    own = {name: used for name, used in MODULES.items() if name.startswith("yasa_spark._ingest.")}
    for module, imported in own.items():
        assert all(place(name) <= place(module) for name in imported & own.keys()), module
        assert "spark" in module.split(".") or not any(name.startswith("pyspark") for name in imported), module


def test_a_public_class_name_has_one_meaning():
    sources = "".join(file.read_text() for file in (ROOT / "yasa_spark").rglob("*.py"))
    assert [name for name, count in Counter(re.findall(r"^class ([A-Z]\w+)", sources, re.M)).items() if count > 1] == []


def test_every_public_name_resolves_and_is_in_the_manual():
    manual = (ROOT / "docs/python.md").read_text()
    for name in yasa_spark.__all__:
        assert getattr(yasa_spark, name).__doc__ and name in manual, name


def test_links_in_the_manual_lead_to_files_and_headings():
    for page in (*ROOT.glob("*.md"), *(ROOT / "docs").glob("*.md")):
        for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            linked = page.parent / target if target else page
            assert linked.exists() and (not heading or heading in anchors(linked)), f"{page.name}: {target}#{heading}"


def anchors(page):
    titles = re.findall(r"^#+ (.+)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}
