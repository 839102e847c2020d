"""How an alarm looks and sounds, after the conventions of IEC 60601-1-8."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Final

from monitor.engine.events import PRIORITY_RANK, Alarm, BedState, Priority
from monitor.ui import palette

BEAT_S: Final = 0.25
AUDIO_PAUSE_S: Final = 120.0
STARS: Final[dict[Priority, str]] = {"high": "***", "medium": "**", "low": "*"}

# Beats in one flash, and how many of them are lit: 2 Hz, 0.57 Hz, and steady.
_FLASHES: Final[dict[Priority, tuple[int, int]]] = {"high": (2, 1), "medium": (7, 4), "low": (1, 1)}
# Beats from one burst to the next, and the beats of its pulses.
_BURSTS: Final[dict[Priority, tuple[int, tuple[int, ...]]]] = {
    "high": (40, (0, 1, 2, 4, 5, 9, 10, 11, 13, 14)),
    "medium": (80, (0, 2, 4)),
    "low": (480, (0,)),
}
_TITLES: Final = {
    "high": "HIGH GLUCOSE",
    "blood_check": "BLOOD CHECK",
    "monitor_silent": "NOT MONITORED",
    "broker_lost": "NO WARD LINK",
    "link_lost": "DEVICE LINK LOST",
}


def title(alarm: Alarm) -> str:
    if alarm.condition != "low":
        return _TITLES.get(alarm.condition) or alarm.condition.replace("_", " ").upper()
    if alarm.state == "cleared":
        return "LOW ENDED UNSEEN" if alarm.latched else "LOW"
    if alarm.priority == "low":
        return "LOW EXPECTED" if "predicted" in alarm.causes else _nearly_low(alarm)
    if alarm.priority == "medium":
        return "LOW GLUCOSE"
    return (
        "URGENT LOW"
        if "urgent" in alarm.causes or "threshold" not in alarm.causes
        else "LASTING LOW"
    )


def _nearly_low(alarm: Alarm) -> str:
    return "NEARLY LOW" if alarm.causes else "LOW RECOVERING"


def colours(alarm: Alarm, beat: int) -> tuple[str, str]:
    """Ink and fill. Only an alarm that stands and is not acknowledged flashes."""
    period, lit_beats = _FLASHES[alarm.priority]
    lit = not alarm.acknowledged and not alarm.latched and beat % period < lit_beats
    # A request for blood can stand for hours, and must not glare all that time.
    lit &= alarm.condition != "blood_check"
    return (palette.LIT if lit else palette.UNLIT)[alarm.priority]


def pressing(state: BedState) -> list[Alarm]:
    """Standing alarms and the newest latched one, in the order that they deserve attention."""
    return sorted([*state.alarms, *state.latched[-1:]], key=attention)


def attention(alarm: Alarm) -> tuple[float, bool]:
    """A low that has ended ranks under one that is coming, and over other low priorities."""
    rank: float = PRIORITY_RANK[alarm.priority]
    if alarm.latched:
        rank = 1.3
    elif alarm.condition == "low":
        rank += 0.6
    elif alarm.condition == "blood_check":
        rank -= 0.3
    return -rank, alarm.acknowledged


@dataclass(slots=True)
class Sounder:
    """Says on which beats to ring. Its time is real time, whatever a replay's speed."""

    paused_until: float = 0.0
    _paused_ranks: dict[str, int] = field(default_factory=dict)
    _heard_ranks: dict[str, int] = field(default_factory=dict)
    _beat: int = 0

    def pause_left_s(self, now: float) -> float:
        return max(0.0, self.paused_until - now)

    def pause(self, now: float, alarms: Iterable[Alarm]) -> None:
        """Quiet these alarms as they are. One that is new, or rises in priority, still sounds."""
        self.paused_until = now + AUDIO_PAUSE_S
        self._paused_ranks = {alarm.id: PRIORITY_RANK[alarm.priority] for alarm in alarms}

    def resume(self) -> None:
        self.paused_until = 0.0

    def rings(self, now: float, alarms: Iterable[Alarm]) -> bool:
        """Call once a beat with every standing alarm."""
        audible = [alarm for alarm in alarms if not alarm.acknowledged]
        ranks = {alarm.id: PRIORITY_RANK[alarm.priority] for alarm in audible}
        if now < self.paused_until:
            if all(rank <= self._paused_ranks.get(key, 0) for key, rank in ranks.items()):
                self._heard_ranks = {}
                return False
            self.resume()
        news = any(rank > self._heard_ranks.get(key, 0) for key, rank in ranks.items())
        self._heard_ranks, self._beat = ranks, 0 if news else self._beat + 1
        if not audible:
            return False
        period, pulses = _BURSTS[max((a.priority for a in audible), key=PRIORITY_RANK.__getitem__)]
        return self._beat % period in pulses
