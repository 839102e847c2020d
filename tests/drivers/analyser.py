"""What a virtual blood gas analyser sends."""

from datetime import UTC, datetime

ENQ, ACK, NAK, EOT = b"\x05", b"\x06", b"\x15", b"\x04"


def stamp(time):
    return datetime.fromtimestamp(time, UTC).strftime("%Y%m%d%H%M%S")


def record(kind, fields):
    """A record from its fields by number."""
    cells = {1: kind, 2: "1", **fields}
    return "|".join(cells.get(number, "") for number in range(1, max(cells) + 1))


def report(time, value="5.0", *, h=None, p=None, o=None, r=None, after=()):
    """A message laid out as a Radiometer ABL's, where only the first result has a time."""
    return [
        record("H", {2: "\\^&", 5: "ABL735^Lab", 14: stamp(time + 5820), **(h or {})}),
        record("P", {4: "MRN-4711", 6: "Sørensen^Åse", 26: "ICU^1", **(p or {})}),
        record("O", {4: "Sample #^267", 16: "Arterial^", **(o or {})}),
        record("R", {3: "^^^pH^M", 4: "7.41", 7: "N", 9: "F", 12: stamp(time)}),
        record("R", {3: "^^^Glu^M", 4: value, 5: "mmol/L", 7: "N", 9: "F", **(r or {})}),
        *after,
        "L|1|N",
    ]


def frame(number, text, last=True):
    body = f"{number % 8}{text}".encode("latin-1") + (b"\x03" if last else b"\x17")
    return b"\x02" + body + f"{sum(body) % 256:02X}\r\n".encode()


def frames(records):
    return [frame(number, f"{text}\r") for number, text in enumerate(records, 1)]


def session(records):
    return b"".join([ENQ, *frames(records), EOT])
