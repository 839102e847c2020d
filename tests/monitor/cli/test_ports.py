from click.testing import CliRunner
from serial.tools.list_ports_common import ListPortInfo

from monitor.cli import ports


def listed(monkeypatch, folder, found):
    monkeypatch.setattr(ports, "comports", lambda: found)
    monkeypatch.setattr(ports, "_LASTING_NAMES", folder / "by-id")
    return CliRunner().invoke(ports.command)


def test_a_receiver_is_listed_by_its_lasting_name_with_its_protocol(monkeypatch, tmp_path):
    receiver, other = (ListPortInfo(str(tmp_path / name)) for name in ("ttyACM0", "ttyUSB0"))
    receiver.vid, receiver.pid, other.description = 0x22A3, 0x0047, "Adapter\x07"
    (tmp_path / "by-id").mkdir()
    (tmp_path / "by-id" / "usb-DexCom").symlink_to(receiver.device)
    first, second = listed(monkeypatch, tmp_path, [other, receiver]).stdout.splitlines()
    assert first.startswith(f"{tmp_path}/by-id/usb-DexCom ")
    assert first.endswith('protocol = "dexcom"')
    assert second.split() == [other.device, "Adapter"]


def test_with_no_port_the_list_is_empty_and_a_hint_is_given(monkeypatch, tmp_path):
    result = listed(monkeypatch, tmp_path, [])
    assert (result.exit_code, result.stdout) == (0, "")
    assert "lowtide simulate --serial" in result.stderr
