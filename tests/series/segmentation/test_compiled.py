"""The compiled kernel gives the segments of the NumPy code, and is done without where it cannot be had."""

import os
import shutil
import subprocess
import sys
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import stdtr

from yasa_spark._core.settings.segmentation import SegmentationSettings
from yasa_spark._series.segmentation import compiled
from yasa_spark._series.segmentation.series import segment_series


@pytest.fixture(scope="module")
def kernel():
    pytest.importorskip("numba")
    assert compiled.kernel() is not None
    return compiled.kernel()


def awkward(seed):
    """Steps and ramps in correlated noise, which may be rounded, compressed, frozen, broken or absent."""
    random = np.random.default_rng(seed)
    length = int(random.choice([1, 2, 7, 16, 40, 300, 3000]))
    values = np.cumsum(random.normal(0, 8, length) * (random.random(length) < 0.02)) + random.choice([0, 1e6])
    values += np.cumsum(np.cumsum(random.normal(0, 0.1, length) * (random.random(length) < 0.005)))
    values += lfilter([1], [1, -random.choice([0, 0.8, 0.99])], random.normal(size=length)) * (seed % 7 > 0)
    if seed % 3 == 0:
        values = values.round()
    if seed % 5 == 0:
        values = np.interp(np.arange(length), np.arange(0, length, 9), values[::9])
    for fill in (np.nan, np.nan, values[0], 1e12)[: seed % 11]:
        start = random.integers(length)
        values[start : start + random.choice([1, 5, 60])] = fill
    return values


@pytest.mark.parametrize(
    "options", [{}, {"min_length": 1}, {"min_length": 3, "significance": 0.2}, {"max_depth": 2}, {"max_gap": 2}]
)
def test_both_paths_cut_alike(kernel, options):
    settings, cuts = SegmentationSettings(**options), 0
    for seed in range(60):
        values = awkward(seed)
        plain, fast = (
            np.array([astuple(each) for each in segment_series(values, None, settings, how)]) for how in (None, kernel)
        )
        assert plain[:, :3].tolist() == fast[:, :3].tolist(), seed
        size = np.abs(np.nan_to_num(values)).max()
        np.testing.assert_allclose(fast[:, 3:6], plain[:, 3:6], rtol=1e-6, atol=1e-12 * size + 1e-7, err_msg=str(seed))
        np.testing.assert_allclose(fast[:, 6], plain[:, 6], rtol=1e-4, atol=1e-5, err_msg=str(seed))
        cuts += len(plain) - 1
    assert cuts > 60


def test_the_tail_of_students_t_is_scipys(kernel):
    from yasa_spark._series.segmentation.compiled.linearity import student_tail

    for freedom in (1.26, 4.0, 38.4):
        for size in (0.0, 0.3, 1.7, 5.0, 40.0, 1e6):
            assert student_tail(freedom, size) == pytest.approx(stdtr(freedom, -size), rel=1e-10, abs=0)


@pytest.mark.parametrize(("preamble", "off"), [("import sys; sys.modules['numba'] = None", "0"), ("", "1")])
def test_without_numba_the_job_segments_with_numpy(preamble, off):
    program = f"""{preamble}
import numpy as np
from yasa_spark._core.settings.segmentation import SegmentationSettings
from yasa_spark._series.segmentation import compiled, segmenter
print(compiled.kernel(), [each.stop for each in segmenter(SegmentationSettings())(np.repeat([0.0, 5.0], 50))])
"""
    environment = os.environ | {"NUMBA_DISABLE_JIT": off}
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, env=environment)
    assert done.stdout == "None [50, 100]\n", done.stderr


PROBE = """
from yasa_spark._series.segmentation import sums
from yasa_spark._series.segmentation.compiled.jit import jit

@jit
def tiny():
    return sums.TINY

print(tiny(), sum(tiny.stats.cache_hits.values()))
"""


def test_the_cache_goes_by_all_the_sources_and_not_by_the_zip_that_they_came_in(kernel, tmp_path):
    package = shutil.copytree(
        Path(compiled.__file__).parents[3], tmp_path / "code/yasa_spark", ignore=lambda *_: ["__pycache__"]
    )
    (package / "_series/segmentation/compiled/probe.py").write_text(PROBE)

    def run_from(name, cache="cache"):
        archive = shutil.make_archive(str(tmp_path / name), "zip", tmp_path / "code")
        variables = os.environ | {"PYTHONPATH": archive, "XDG_CACHE_HOME": str(tmp_path / cache), "NUMBA_CACHE_DIR": ""}
        command = [sys.executable, "-c", "import yasa_spark._series.segmentation.compiled.probe"]
        done = subprocess.run(command, env=variables, cwd=tmp_path, capture_output=True, text=True, check=True)
        return *done.stdout.split(), done.stderr

    usual, hits, _ = run_from("first")
    assert hits == "0" and run_from("second")[:2] == (usual, "1")
    with open(package / "_series/segmentation/sums.py", "a") as source:
        source.write("TINY = 0.5\n")
    assert run_from("third")[:2] == ("0.5", "0") and len(list(tmp_path.glob("cache/*/*"))) == 1
    value, _, said = run_from("fourth", cache="first.zip/no folder")
    assert value == "0.5" and "each worker compiles" in said
