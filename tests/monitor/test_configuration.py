import pytest

from drivers.errors import InputError
from monitor.configuration import load_configuration


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "ward.toml").write_bytes(text.encode(encoding))
        return load_configuration(tmp_path / "ward.toml")

    return load


def test_a_bed_overrides_the_ward_which_overrides_the_profile(load, tmp_path):
    configuration = load(
        """
        limits = { low = "72 mg/dL" }
        alarms.integral.window_min = 20
        [[beds]]
        id = 1
        [[beds]]
        id = "2"
        stale_after_s = 120
        limits.high = "12,5 mmol/l"
        [[beds]]
        id = "cot"
        profile = "nicu"
        """
    )
    first, second, cot = (bed.settings for bed in configuration.beds)
    assert (first.limits.low, first.limits.high) == (pytest.approx(4.0, abs=0.01), 10)
    assert (second.limits.low, second.limits.high, second.stale_after_s) == (
        first.limits.low,
        12.5,
        120,
    )
    assert (cot.limits.low, cot.alarms.integral.window_min) == (2.6, 20)
    assert (configuration.beds[0].id, configuration.data_dir) == ("1", tmp_path / "data")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(load, encoding):
    assert load('ward = "Säuglinge"\r\n', encoding).ward == "Säuglinge"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ward = ", "line 1|end of document"),
        ('\n\nward = "a" b', "line 3"),
        ('profil = "nicu"', "profil: unknown key; did you mean profile"),
        ('profile = "adult"', "profile: there is no 'adult'; choose adult-icu or nicu"),
        ("limits.low = 3.9", "limits.low: 3.9 needs a number and a unit"),
        ('limits.low = "70 mmol/L"', "limits.low: .* check its unit"),
        ('limits.low = "3.9 mg/dL"', "limits.low: .* check its unit"),
        ('limits.urgent = "4.0 mmol/L"', r"limits: urgent \(4.0 mmol/L\) must be below low"),
        ("limits = 4", "limits: should be a table"),
        ("alarms.limit.enable = false", "alarms.limit.enable: unknown key; did you mean enabled"),
        ("stale_after_s = nan", "stale_after_s: should be a finite"),
        ('[[beds]]\nid = "a/b"', r"beds\[0\].id: .*topic"),
        ('[[beds]]\ndevice = "cgms"', r"beds\[0\].id: this key is required"),
        ('[[beds]]\nid = "1"\ndevice = "g7"', r"beds\[0\].device: should be 'cgms'"),
        ('[[beds]]\nid = "1"\n[[beds]]\nid = 1', r"beds\[1\].id: '1' is used twice"),
        ('[[beds]]\nid = "1"\nsource = []', r"beds\[0\].source: .*did you mean sources"),
        ('[[beds]]\nid = "1"\nlimits.low = "9 mmol/L"', r"beds\[0\].limits.low: "),
        ("x = " + "[" * 5000, "nested too deeply"),
        ("#" * (5 << 20), "too large"),
    ],
    ids=lambda value: value[:24],
)
def test_a_malformed_file_gets_one_message_with_its_line_or_key(load, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        load(text)
    assert "ward.toml" in str(refusal.value) and "\n" not in str(refusal.value)


def test_a_password_in_the_file_is_refused_and_not_repeated(load):
    with pytest.raises(InputError, match="password_env") as refusal:
        load('[mqtt]\npassword = "hunter2"')
    assert "hunter2" not in str(refusal.value)
