"""Times. Inside lowtide, a time is seconds since 1970 in UTC."""

from datetime import UTC, datetime
from typing import Final

MINUTE: Final = 60.0
HOUR: Final = 3600.0
DAY: Final = 86400.0

# Stand-ins for infinity, which JSON cannot hold.
LONG_AGO: Final = -1e15
NEVER: Final = 1e15


def format_time(time: float) -> str:
    """ISO 8601 in UTC, with a fraction only when the time has one."""
    return datetime.fromtimestamp(time, UTC).isoformat()


def format_duration(seconds: float) -> str:
    """A length of time for a person: `40 s`, `12 min`, `3 h 05 min`, `2 d 4 h`."""
    seconds = max(0, int(seconds))
    minutes, hours, days = seconds // 60, seconds // 3600, seconds // 86400
    if days:
        return f"{days} d {hours % 24} h"
    if hours:
        return f"{hours} h {minutes % 60:02} min" if minutes % 60 else f"{hours} h"
    return f"{minutes} min" if minutes else f"{seconds} s"
