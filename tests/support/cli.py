import json
import subprocess
import sys
from pathlib import Path

LOWTIDE = str(Path(sys.executable).with_name("lowtide"))


def lowtide(*arguments, **options):
    """Run the installed command to its end."""
    call = [LOWTIDE, *map(str, arguments)]
    return subprocess.run(call, capture_output=True, text=True, timeout=300, **options)


def replayed(path, *arguments):
    """The events of a full-speed replay."""
    done = lowtide("replay", path, "--speed", "max", "--jsonl", "--tz", "UTC", *arguments)
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]
