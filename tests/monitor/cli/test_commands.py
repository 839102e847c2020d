import os
import signal
import subprocess
import sys

import pytest
from click.testing import CliRunner

from monitor.cli.main import COMMANDS
from monitor.cli.main import lowtide as group
from tests.support.cli import LOWTIDE, lowtide, replayed


@pytest.fixture
def recording(tmp_path):
    path = tmp_path / "fall.csv"
    rows = (f"2026-01-01T{n // 12:02}:{n % 12 * 5:02}:00,{150 - n // 2}\n" for n in range(230))
    path.write_text("time,glucose_mg_dl\n" + "".join(rows))
    return path


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help(name):
    result = CliRunner().invoke(group, [name, "--help"])
    assert (result.exit_code, result.output.startswith("Usage:")) == (0, True)


def test_the_first_part_of_a_real_file_replays_to_the_first_part_of_its_events(
    public_data, tmp_path
):
    whole = public_data / "raw-current/ipro2-b.csv"
    (tmp_path / "part.csv").write_text("".join(whole.read_text().splitlines(keepends=True)[:500]))
    part = replayed(tmp_path / "part.csv")
    assert {"sample", "alarm", "calibration"} <= {event["type"] for event in part}
    assert replayed(whole)[: len(part)] == part


def test_events_carry_the_fields_that_outside_programs_rely_on(recording):
    events = replayed(recording)
    fields = {event["type"]: set(event) for event in events}
    assert {"glucose", "filtered", "shown", "range", "percentile", "band", "risk"} < fields[
        "sample"
    ]
    assert {"id", "condition", "state", "priority", "causes", "message"} < fields["alarm"]
    assert (events[0]["bed"], events[0]["time"]) == ("1", "2026-01-01T00:00:00+00:00")


def test_the_profile_and_the_configuration_set_the_limits(recording, tmp_path):
    (tmp_path / "ward.toml").write_text('limits.low = "4.4 mmol/L"')

    def first_limit(*flags):
        lows = (e for e in replayed(recording, *flags) if "limit" in e.get("causes", ()))
        return next(lows)["time"]

    configured = first_limit("--config", tmp_path / "ward.toml")
    assert configured < first_limit() < first_limit("--profile", "nicu")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["replay", "missing.csv", "--jsonl"], "missing.csv"),
        (["replay", "fall.csv"], "needs a terminal"),
        (["replay", "fall.csv", "--speed", "0"], "not a speed"),
        (["run", "--config", "missing.toml"], "missing.toml: cannot be read"),
        (["run", "--config", "empty.toml", "--headless"], "no beds"),
        (["station", "--config", "empty.toml"], "needs a broker"),
        (["export", "--config", "empty.toml", "--bed", "1"], "no journal"),
    ],
)
def test_bad_input_gets_a_message_and_exit_2(recording, arguments, message):
    (recording.parent / "empty.toml").touch()
    done = lowtide(*arguments, cwd=recording.parent)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize("ending", ["pipe", signal.SIGINT, signal.SIGTERM])
def test_a_replay_ends_cleanly(recording, ending):
    call = [LOWTIDE, "replay", recording, "--jsonl", "--speed", "600"]
    with subprocess.Popen(
        call, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        process.stdout.readline()
        process.stdout.close() if ending == "pipe" else process.send_signal(ending)
        assert process.wait(60) == (0 if ending == "pipe" else 128 + ending)
        assert len(process.stderr.readlines()) == 1


@pytest.mark.parametrize("name", ["bed", "ward", "station"])
def test_each_example_configuration_passes_the_check_which_opens_nothing(tmp_path, name):
    (tmp_path / "it.toml").write_text(lowtide("config", "example", name).stdout)
    environment = os.environ | {"LOWTIDE_MQTT_PASSWORD": "secret"}
    done = lowtide("config", "check", tmp_path / "it.toml", env=environment)
    assert (done.returncode, "is valid" in done.stdout) == (0, True), done.stderr
    assert [file.name for file in tmp_path.iterdir()] == ["it.toml"]


def test_the_bedside_starts_without_the_heavy_libraries():
    code = (
        "import sys, monitor.cli.demo, monitor.cli.replay, monitor.cli.run, monitor.ui.app;"
        "print(*{'numpy', 'scipy', 'matplotlib', 'aiomqtt'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "\n"


@pytest.mark.parametrize("kind", ["outliers", "forecast", "sensor"])
def test_a_fit_never_overwrites_a_recording(recording, kind):
    """As `--out *.csv` would ask it to."""
    other = recording.with_name("other.csv")
    other.write_text(recording.read_text())
    done = lowtide("fit", kind, "--out", other, recording)
    assert (done.returncode, "would overwrite" in done.stderr) == (2, True)
    assert other.read_text() == recording.read_text()


def test_a_fit_may_replace_an_earlier_model(tmp_path):
    lowtide("simulate", "--device", "cgms", "--hours", "48", "--out", tmp_path / "stay.csv")
    for _ in range(2):
        done = lowtide("fit", "outliers", tmp_path / "stay.csv", "--out", tmp_path / "model.json")
        assert done.returncode == 0, done.stderr
