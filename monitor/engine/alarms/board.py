"""Alarm episodes: one a condition, from raised to cleared.

from          when                         to            event
none          a condition is found         sounding      raised
either        priority or causes change    the same      updated
sounding      a person acknowledges it     acknowledged  acknowledged
acknowledged  priority passes what it was  sounding      updated
acknowledged  its time runs out            sounding      updated, as a reminder
either        the condition ends           none          cleared
sounding      it ends, high and unseen     latched       cleared, with `latched`
latched       a person acknowledges it     none          the action `dismiss`
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Final

from drivers.times import MINUTE, NEVER
from monitor.engine.alarms.settings import ReminderSettings
from monitor.engine.events import PRIORITY_RANK, Action, Alarm, AlarmState, Event, Priority

_LATCHED_KEPT: Final = 10
# Among equals, this order. Every other fault comes between a lost signal and a high.
_ORDER: Final = {"low": 0, "signal_lost": 1, "high": 3, "blood_check": 4}


@dataclass(slots=True)
class Episode:
    id: str
    since: float
    priority: Priority
    causes: tuple[str, ...]
    message: str
    acknowledged_at_rank: int = 0
    remind_at: float = NEVER
    unseen_high: bool = False


@dataclass(slots=True)
class AlarmBoard:
    bed: str = ""
    episodes: dict[str, Episode] = field(default_factory=dict)
    latched: list[Alarm] = field(default_factory=list)
    raised: int = 0
    next_reminder: float = NEVER
    news: list[Event] = field(default_factory=list)
    """Events not yet collected by the engine."""

    def stand(
        self, time: float, condition: str, priority: Priority, causes: tuple[str, ...], message: str
    ) -> None:
        """The condition holds now. Only a change of priority or causes makes an event."""
        episode = self.episodes.get(condition)
        state: AlarmState = "updated"
        if episode is None:
            self.raised += 1
            identity = f"{self.bed}-{condition}-{int(time)}-{self.raised}"
            episode = self.episodes[condition] = Episode(identity, time, priority, causes, message)
            state = "raised"
        elif episode.priority == priority and episode.causes == causes:
            episode.message = message
            return
        episode.priority, episode.causes, episode.message = priority, causes, message
        if PRIORITY_RANK[priority] > episode.acknowledged_at_rank:
            self._sound(episode)
        self.news.append(self._alarm(time, condition, episode, state))

    def reword(self, condition: str, message: str) -> None:
        if episode := self.episodes.get(condition):
            episode.message = message

    def clear(self, time: float, condition: str, message: str) -> None:
        episode = self.episodes.pop(condition, None)
        if episode is None:
            return
        latched = episode.unseen_high
        priority = "high" if latched else episode.priority
        alarm = Alarm(
            self.bed, time, episode.id, condition, "cleared", priority, (), message,
            episode.since, episode.acknowledged_at_rank > 0, latched,
        )  # fmt: skip
        self.news.append(alarm)
        if latched:
            self.latched = [*self.latched[1 - _LATCHED_KEPT :], alarm]
        self._schedule()

    def clear_all(self, time: float, message: str) -> None:
        for condition, episode in list(self.episodes.items()):
            episode.unseen_high = False
            self.clear(time, condition, message)
        self.latched = []

    def knows(self, alarm_id: str) -> bool:
        episodes = [episode.id for episode in self.episodes.values()]
        return alarm_id in episodes or any(alarm.id == alarm_id for alarm in self.latched)

    def acknowledge(self, time: float, alarm_id: str, reminders: ReminderSettings) -> None:
        """An id that is unknown, ended or already acknowledged changes nothing."""
        for condition, episode in self.episodes.items():
            if episode.id == alarm_id and not episode.acknowledged_at_rank:
                episode.acknowledged_at_rank = PRIORITY_RANK[episode.priority]
                episode.remind_at = time + MINUTE * getattr(reminders, f"{episode.priority}_min")
                episode.unseen_high = False
                self._schedule()
                self.news.append(self._alarm(time, condition, episode, "acknowledged"))
        if any(alarm.id == alarm_id for alarm in self.latched):
            self.latched = [alarm for alarm in self.latched if alarm.id != alarm_id]
            self.news.append(Action(self.bed, time, "dismiss", alarm_id))

    def remind(self, time: float) -> None:
        for condition, episode in self.episodes.items():
            if episode.remind_at <= time:
                self._sound(episode)
                self.news.append(self._alarm(time, condition, episode, "updated", "Reminder. "))

    def shift_reminders(self, shift_s: float) -> None:
        for episode in self.episodes.values():
            if episode.acknowledged_at_rank:
                episode.remind_at += shift_s
        self._schedule()

    def standing(self, time: float) -> tuple[Alarm, ...]:
        alarms = (
            self._alarm(time, condition, episode, _state(episode))
            for condition, episode in self.episodes.items()
        )
        return by_urgency(alarms)

    def collect(self) -> list[Event]:
        news, self.news = self.news, []
        return news

    def _sound(self, episode: Episode) -> None:
        episode.acknowledged_at_rank, episode.remind_at = 0, NEVER
        episode.unseen_high |= episode.priority == "high"
        self._schedule()

    def _schedule(self) -> None:
        self.next_reminder = min((each.remind_at for each in self.episodes.values()), default=NEVER)

    def _alarm(
        self, time: float, condition: str, episode: Episode, state: AlarmState, prefix: str = ""
    ) -> Alarm:
        return Alarm(
            self.bed, time, episode.id, condition, state, episode.priority, episode.causes,
            prefix + episode.message, episode.since, episode.acknowledged_at_rank > 0,
        )  # fmt: skip


def by_urgency(alarms: Iterable[Alarm]) -> tuple[Alarm, ...]:
    """The most pressing first: by priority, then those not yet acknowledged."""
    return tuple(sorted(alarms, key=_urgency))


def _state(episode: Episode) -> AlarmState:
    return "acknowledged" if episode.acknowledged_at_rank else "raised"


def _urgency(alarm: Alarm) -> tuple[int, bool, int]:
    return -PRIORITY_RANK[alarm.priority], alarm.acknowledged, _ORDER.get(alarm.condition, 2)
