"""How long to wait before trying a link again."""

import asyncio
import random
import time


class Backoff:
    """Waits that double up to a few seconds: a bed must not stay dark once its link is back.

    A link that lasted starts again from the shortest wait. One that fails as soon as it opens
    does not, so there is nothing to reset.
    """

    def __init__(self, first_s: float = 0.1, longest_s: float = 3.0) -> None:
        self._first_s = self._next_s = first_s
        self._longest_s = longest_s
        self._tried_at = time.monotonic()

    async def wait(self) -> None:
        if time.monotonic() - self._tried_at > 5 * self._longest_s:
            self._next_s = self._first_s
        # The jitter keeps a ward's monitors from returning to a restarted broker in step.
        await asyncio.sleep(self._next_s * random.uniform(0.7, 1.0))
        self._next_s = min(2 * self._next_s, self._longest_s)
        self._tried_at = time.monotonic()
