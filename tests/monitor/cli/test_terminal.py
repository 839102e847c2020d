"""The real screen on a real terminal, which may freeze or go away."""

import os
import select
import signal
import subprocess
import termios
import time

import pytest

from tests.support.cli import LOWTIDE
from tests.support.live import line, until, write_config


def read_until(fd, text):
    seen = bytearray()

    def has_come():
        if select.select([fd], [], [], 0)[0]:
            seen.extend(os.read(fd, 65536))
        return text in seen

    until(has_come, text)


@pytest.fixture
def on_screen():
    started = []

    def show(*arguments):
        ours, theirs = os.openpty()
        # Nothing gives this terminal a size, as on a serial console.
        environment = {k: v for k, v in os.environ.items() if k not in ("COLUMNS", "LINES")}
        process = subprocess.Popen(
            [LOWTIDE, *arguments], env=environment, stdin=theirs, stdout=theirs, stderr=theirs
        )
        started.append(process)
        read_until(ours, b"medical device")
        return process, ours, theirs

    yield show
    for process in started:
        process.kill()
        process.wait()


def test_a_frozen_terminal_does_not_stop_alarms_to_the_ward(
    tmp_path, broker, pty, start, on_screen
):
    subscriber = start.subscriber(broker, "lowtide/icu/1/alarm")
    _, ours, theirs = on_screen("run", "--config", write_config(tmp_path, {"1": pty}, broker))
    termios.tcflow(theirs, termios.TCOOFF)
    for _ in range(60):
        os.write(ours, b"u")
        time.sleep(0.04)
    until(
        lambda: pty.write(line(2.5) + "\n") or time.sleep(0.1) or subscriber.find(condition="low")
    )
    os.close(ours), os.close(theirs)


def test_a_terminal_that_goes_away_ends_the_program(on_screen):
    process, ours, theirs = on_screen("demo", "--beds", "4")
    os.close(ours), os.close(theirs)
    assert process.wait(60) is not None


@pytest.mark.parametrize("ending", ["ctrl-c", signal.SIGTERM])
def test_ending_the_screen_gives_the_terminal_back(on_screen, ending):
    process, ours, theirs = on_screen("demo")
    os.write(ours, b"\x03") if ending == "ctrl-c" else process.send_signal(ending)
    read_until(ours, b"\x1b[?1049l")
    assert process.wait(60) == 0
    assert termios.tcgetattr(theirs)[3] & termios.ECHO
    os.close(ours), os.close(theirs)
