"""Interpreter settings for a process whose pauses matter more than its throughput."""

import gc
import sys


def shorten_pauses() -> None:
    """Call once, when the beds or the recording have been loaded."""
    # Each full collection would otherwise walk all of that again, for tens of milliseconds.
    gc.freeze()
    # Keys, output and commits each pass through a thread, which waits this long for its turn.
    sys.setswitchinterval(0.0005)
