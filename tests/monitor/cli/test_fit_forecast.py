import json

import pytest

from monitor.models.forecast import forecast_model
from replay.formats import write_recording
from replay.simulate import simulate
from tests.support.cli import lowtide, replayed


def recording(folder, name, scenario, hours, **more):
    path = folder / name
    with path.open("w", newline="") as file:
        write_recording(simulate("guardian", scenario, hours=hours, seed=name, **more), file)
    return path


def test_a_unit_refits_on_its_own_sparse_newborn_recordings_and_uses_the_model(tmp_path):
    more = {"patient": "newborn", "interval_s": 900}
    files = [recording(tmp_path, f"{n}.csv", "slow-fall", 24 * 14, **more) for n in range(2)]
    out = tmp_path / "unit.json"
    done = lowtide("fit", "forecast", *files, "--profile", "nicu", "--out", out, "--credit", "Us")
    assert done.returncode == 0, done.stderr
    assert "On held-out subjects" in done.stdout
    assert "kept as shipped: smooth and noisy" in done.stdout

    about, fitted = json.loads(out.read_text()), forecast_model(out)
    assert (about["credit"], about["low_limit"]) == ("Us", "2.6 mmol/L")
    assert about["held_out"]["warned_pct"] > 50
    assert fitted.smooth == forecast_model().smooth

    config = tmp_path / "ward.toml"
    config.write_text('profile = "nicu"\n[alarms.predicted]\nmodel = "unit.json"\n')
    own, shipped = replayed(files[0], "--config", config), replayed(files[0], "--profile", "nicu")
    assert any("predicted" in event.get("causes", ()) for event in own)
    assert own != shipped


def test_too_few_lows_are_refused_and_nothing_is_written(tmp_path):
    out = tmp_path / "unit.json"
    done = lowtide("fit", "forecast", recording(tmp_path, "a.csv", "slow-fall", 48), "--out", out)
    assert done.returncode == 2
    assert "a fit needs 20" in done.stderr
    assert not out.exists()


@pytest.mark.parametrize(("out", "cause"), [("a.csv", "one of the"), ("no/unit.json", "folder")])
def test_a_bad_destination_is_refused_before_the_fit(tmp_path, out, cause):
    path = recording(tmp_path, "a.csv", "steady", 1)
    before = path.read_bytes()
    done = lowtide("fit", "forecast", path, "--out", tmp_path / out)
    assert (done.returncode, path.read_bytes()) == (2, before)
    assert cause in done.stderr
