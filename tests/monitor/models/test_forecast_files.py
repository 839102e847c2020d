import json

import pytest

from drivers.errors import InputError
from monitor.models.forecast import forecast_model, save_forecast_model


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "forecast.json"
    save_forecast_model(path, forecast_model())
    return path


def test_a_saved_model_reads_back_the_same(saved):
    assert forecast_model(saved) == forecast_model()


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda file: file.update(version=2), "newer"),
        (lambda file: file["model"].pop("noisy"), "noisy"),
        (lambda file: file["model"]["smooth"]["low"]["direct"].pop(), "direct must be"),
        (lambda file: file["model"]["smooth"]["low"]["hidden"].append([1e300, []]), "hidden"),
        (lambda file: file["model"]["sparse"]["path"]["steps"].pop(), "3 steps"),
        (lambda file: file["model"]["sparse"]["path"]["steps"][0].__setitem__(0, -1), "spreads"),
    ],
)
def test_a_damaged_model_is_refused_with_its_cause(saved, damage, cause):
    file = json.loads(saved.read_text())
    damage(file)
    saved.write_text(json.dumps(file))
    with pytest.raises(InputError, match=cause):
        forecast_model(saved)
