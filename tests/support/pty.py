import os
import select
import tty

import pytest


class Pty:
    """A serial device behind a link, as udev makes one. The monitor opens `path`."""

    def __init__(self, path):
        self.path = path
        self.fd = None
        self.plug()

    def plug(self):
        # The far end is held open too, so that what is written early waits to be read.
        self.fd, self._port = os.openpty()
        tty.setraw(self._port)
        self.path.symlink_to(os.ttyname(self._port))

    def unplug(self):
        if self.fd is not None:
            self.path.unlink()
            os.close(self.fd)
            os.close(self._port)
            self.fd = None

    def write(self, data):
        """Blocks once 4 kB are unread, so call it on a thread beside an in-process driver."""
        data = memoryview(data.encode() if isinstance(data, str) else data)
        while data:
            data = data[os.write(self.fd, data) :]

    def read(self, timeout_s=10):
        """What the monitor has sent; nothing if it stays silent."""
        ready, _, _ = select.select([self.fd], [], [], timeout_s)
        return os.read(self.fd, 4096) if ready else b""


@pytest.fixture
def pty(tmp_path):
    device = Pty(tmp_path / "ttyBED")
    yield device
    device.unplug()
