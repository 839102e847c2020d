import json

import pytest

from drivers.messages import Reading, SensorStart
from monitor.models.outliers import outlier_model
from monitor.trials.fitting.outliers import reading_steps
from replay.formats import write_recording
from replay.recording import Recording
from replay.simulate import simulate
from tests.support.cli import lowtide


def written(path, recording):
    with path.open("w", newline="") as file:
        write_recording(recording, file)
    return path


def test_a_cohort_is_fitted_and_a_file_at_another_interval_is_named(tmp_path):
    files = [written(tmp_path / f"{i}.csv", simulate("guardian", seed=i)) for i in range(3)]
    files.append(written(tmp_path / "fast.csv", simulate("glysure", hours=1)))
    out = tmp_path / "model.json"
    done = lowtide("fit", "outliers", *files, "--out", out, "--credit", "Ward 4")
    assert done.returncode == 0, done.stderr
    assert "held-out subjects" in done.stdout
    assert "fast.csv: left out" in done.stderr
    document = json.loads(out.read_text())
    assert document["credit"] == "Ward 4"
    assert document["held_out_pct"]["blue"] == pytest.approx(80, abs=5)
    assert str(tmp_path) not in document["command"]
    assert outlier_model("generic", out).interval_s == 300


def test_one_file_of_raw_current_is_calibrated_and_held_out_by_time(tmp_path):
    path = written(tmp_path / "one.csv", simulate("guardian", hours=48))
    done = lowtide("fit", "outliers", path, "--raw-current", "--out", tmp_path / "model.json")
    assert done.returncode == 0, done.stderr
    assert "stretches of the one recording" in done.stdout


def test_too_little_data_is_refused_and_nothing_is_overwritten(tmp_path):
    path = written(tmp_path / "short.csv", simulate("cgms", hours=2))
    before = path.read_text()
    for out, cause in ((tmp_path / "model.json", "longer recordings"), (path, "a new file")):
        done = lowtide("fit", "outliers", path, "--out", out)
        assert (done.returncode, cause in done.stderr) == (2, True)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == before


def test_no_pair_spans_a_new_sensor_a_status_code_or_a_gap():
    messages = [Reading(0, 5.0), Reading(300, 5.1), SensorStart(400), Reading(600, 9.0)]
    messages += [Reading(900, status_code=5), Reading(1200, 7.0), Reading(9000, 6.0)]
    assert reading_steps(Recording(messages)).tolist() == [[300, 5.0, 5.1]]
