import json

import pytest

from drivers.errors import InputError
from monitor.models.outliers import outlier_model, save_outlier_model


@pytest.fixture
def path(tmp_path):
    save_outlier_model(tmp_path / "model.json", outlier_model("dexcom"), credit='A "unit"')
    return tmp_path / "model.json"


def test_a_saved_model_reads_back_the_same(path):
    assert outlier_model("generic", path) == outlier_model("dexcom")
    assert json.loads(path.read_text())["credit"] == 'A "unit"'


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 2', "newer than this lowtide"),
        ('"version": 1', '"version": "1"', "version is missing or damaged"),
        ("lowtide-outliers", "lowtide-forecast", "not a lowtide outliers model"),
        ("300.0", "NaN", "not a finite number"),
        ("300.0", "1e999", "not a finite number"),
        ("300.0", '"NaN"', "implausible"),
        ("300.0", "[]", "model.interval_s"),
        ("10.0,", "", "through 10 and 90"),
        ('"changes": [[', '"changes": [[0],[', "a value for each percentile"),
        ('"changes": [[-', '"changes": [[', "must rise"),
        ("{", "[" * 100_000, "not a model file"),
        ("{", " " * 5_000_000, "too large"),
    ],
    ids=lambda value: value[:24],
)
def test_a_damaged_or_newer_model_is_refused_with_its_cause(path, old, new, cause):
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=cause):
        outlier_model("dexcom", path)


def test_a_missing_model_names_the_file_and_the_mend(tmp_path):
    with pytest.raises(InputError, match=r"absent\.json.*lowtide fit outliers"):
        outlier_model("dexcom", tmp_path / "absent.json")
