"""Judges the pacemaker's timing from the times of beats, senses and paces. Each rule is ±8 ms.

1. A pace comes 1000 ms after the last pace or sensed beat, and no sooner.
2. After either, that chamber senses nothing while it is refractory, and every beat after that.
3. In AAT and VVT a sensed beat is paced at once, unless the last pace was under 500 ms ago.
4. In AVI a beat within 150 ms of the atrial pace leaves the next pace where it was. A later
   one moves it to 850 ms after the beat.
5. Only the mode's chamber is paced, and only between `magnet_off` and `switch_off`.

After a finding the oracle follows what the device did, so that one cause is one finding.
"""

from collections.abc import Iterator
from typing import NamedTuple

from holter.core.severity import Severity
from holter_hil.oracle import Finding, Reply, Response

TOLERANCE_MS = 8
LOWER_RATE_MS = 60_000 // 60
UPPER_RATE_MS = 60_000 // 120
AV_DELAY_MS = 150
REFRACTORY_MS = {"atrial": 250, "ventricular": 320}


class _Mode(NamedTuple):
    paced: str
    sensed: str
    triggered: bool = False


_MODES = {
    "AAI": _Mode("atrial", "atrial"),
    "AAT": _Mode("atrial", "atrial", triggered=True),
    "VVI": _Mode("ventricular", "ventricular"),
    "VVT": _Mode("ventricular", "ventricular", triggered=True),
    "AVI": _Mode("atrial", "ventricular"),
}
_PACES = ("atrial_pace", "ventricular_pace")


class PacemakerOracle:
    """An `Oracle`. It remembers the rhythm from step to step of one use."""

    def __init__(self) -> None:
        self._rhythm: _Rhythm | None = None

    def __call__(self, reply: Reply) -> list[Finding]:
        if reply.step == 1:
            self._rhythm = None
        # On a real clock, a slow host can receive a later pace along with the transition.
        during = [response for response in reply.responses if response.time_ms <= reply.time_ms]
        after = [response for response in reply.responses if response.time_ms > reply.time_ms]
        findings = self._judge(during, reply.time_ms)
        self._follow_mode(reply)
        return findings + self._judge(after, reply.time_ms) if after else findings

    def _judge(self, responses: list[Response], end_ms: int) -> list[Finding]:
        if self._rhythm is not None:
            return list(self._rhythm.judge(responses, end_ms))
        return [
            _needless_pace(f"{response.name} while no mode was running")
            for response in responses
            if response.name in _PACES
        ]

    def _follow_mode(self, reply: Reply) -> None:
        """Take the mode from the reported state: a wrong one has already failed its own step."""
        name, _, phase = reply.target.partition(".")
        mode = _MODES.get(name)
        if mode is None or phase == "Programmed":
            self._rhythm = None
        elif self._rhythm is None or self._rhythm.mode != mode:
            self._rhythm = _Rhythm(mode, reply.time_ms)


class _Rhythm:
    """The timing rules of one mode, from the moment at which it began to run."""

    earliest_ms: int
    latest_ms: int

    def __init__(self, mode: _Mode, start_ms: int) -> None:
        self.mode = mode
        self.paced_ms: int | None = None
        self.refractory_from_ms: int | None = None
        self.av_delay_from_ms: int | None = None
        self.beat_ms: int | None = None  # of a beat that the device has yet to sense
        self.trigger_ms: int | None = None  # of a sensed beat that it has yet to pace
        self.in_step = True  # false from a missed pace until the device shows where its cycle is
        self._expect_pace(start_ms + LOWER_RATE_MS)

    def judge(self, responses: list[Response], end_ms: int) -> Iterator[Finding]:
        for response in responses:
            yield from self._response(response)
        yield from self._unsensed_beat()
        yield from self._unpaced_trigger()
        yield from self._overdue_pace(end_ms)

    def _response(self, response: Response) -> Iterator[Finding]:
        chamber, _, event = response.name.partition("_")
        time_ms = response.time_ms
        if event == "pace" and chamber != self.mode.paced:
            yield _needless_pace(f"{response.name} in a mode that does not pace that chamber")
        elif event == "pace":
            yield from self._unsensed_beat()
            yield from self._pace(time_ms)
        elif event == "beat" and chamber == self.mode.sensed:
            yield from self._unsensed_beat()
            yield from self._unpaced_trigger()
            self.beat_ms = time_ms
        elif event == "sense" and chamber == self.mode.sensed:
            yield from self._overdue_pace(time_ms)
            yield from self._sense(time_ms)

    def _sense(self, time_ms: int) -> Iterator[Finding]:
        period_ms = REFRACTORY_MS[self.mode.sensed]
        since_ms = _since(self.refractory_from_ms, time_ms)
        if self.beat_ms is None:
            yield Finding("false sense", f"a {self.mode.sensed} beat was sensed, but none came")
        elif since_ms < period_ms - TOLERANCE_MS:
            yield Finding(
                "short refractory period",
                f"a beat was sensed {since_ms} ms into a refractory period of {period_ms} ms",
            )
        if self.mode.paced == self.mode.sensed:
            self._expect_pace(time_ms + LOWER_RATE_MS)
        else:
            self._inhibit_atrium(time_ms)
        self.trigger_ms = time_ms if self.mode.triggered else None
        self.refractory_from_ms = time_ms
        self.beat_ms = None
        self.in_step = True

    def _inhibit_atrium(self, time_ms: int) -> None:
        late_ms = _since(self.av_delay_from_ms, time_ms) - AV_DELAY_MS
        moved_ms = time_ms + LOWER_RATE_MS - AV_DELAY_MS
        if late_ms > TOLERANCE_MS:
            self._expect_pace(moved_ms)
        elif late_ms >= -TOLERANCE_MS:  # either reading of the beat is right
            self.earliest_ms = min(self.earliest_ms, moved_ms - TOLERANCE_MS)
            self.latest_ms = max(self.latest_ms, moved_ms + TOLERANCE_MS)
        self.av_delay_from_ms = None

    def _pace(self, time_ms: int) -> Iterator[Finding]:
        if time_ms >= self.earliest_ms:  # an escape pace, whatever beat came before it
            yield from self._unpaced_trigger()
        if self.trigger_ms is not None:
            yield from self._triggered_pace(time_ms, time_ms - self.trigger_ms)
        elif self.in_step and time_ms < self.earliest_ms:
            yield _needless_pace(f"a pace came {self.due_ms - time_ms} ms before it was due")
        else:
            yield from self._overdue_pace(time_ms)
        self.paced_ms = time_ms
        if self.mode.paced == self.mode.sensed:
            self.refractory_from_ms = time_ms
        self.av_delay_from_ms = time_ms
        self.trigger_ms = None
        self.in_step = True
        self._expect_pace(time_ms + LOWER_RATE_MS)

    def _triggered_pace(self, time_ms: int, delay_ms: int) -> Iterator[Finding]:
        since_ms = _since(self.paced_ms, time_ms)
        if since_ms < UPPER_RATE_MS - TOLERANCE_MS:
            yield Finding(
                "upper rate exceeded",
                f"two paces came {since_ms} ms apart; the limit is {UPPER_RATE_MS} ms",
            )
        elif delay_ms > TOLERANCE_MS:
            yield _missed_pace(f"a triggered pace came {delay_ms} ms after its beat")

    def _unsensed_beat(self) -> Iterator[Finding]:
        beat_ms, self.beat_ms = self.beat_ms, None
        if beat_ms is None or not self.in_step:
            return
        if _since(self.refractory_from_ms, beat_ms) > (
            REFRACTORY_MS[self.mode.sensed] + TOLERANCE_MS
        ):
            yield Finding("missed beat", "a beat outside the refractory period was not sensed")

    def _unpaced_trigger(self) -> Iterator[Finding]:
        sensed_ms, self.trigger_ms = self.trigger_ms, None
        if sensed_ms is None:
            return
        if _since(self.paced_ms, sensed_ms) > UPPER_RATE_MS + TOLERANCE_MS:
            yield _missed_pace("a sensed beat triggered no pace")

    def _overdue_pace(self, time_ms: int) -> Iterator[Finding]:
        if time_ms <= self.latest_ms:
            return
        yield _missed_pace(f"no pace had come {time_ms - self.due_ms} ms after it was due")
        # The device's cycle most likely ran on, without its pulse.
        cycles = (time_ms - self.due_ms) // LOWER_RATE_MS
        self.av_delay_from_ms = self.due_ms + cycles * LOWER_RATE_MS
        self._expect_pace(self.av_delay_from_ms + LOWER_RATE_MS)
        self.in_step = False

    def _expect_pace(self, due_ms: int) -> None:
        self.due_ms = due_ms
        self.earliest_ms = due_ms - TOLERANCE_MS
        self.latest_ms = due_ms + TOLERANCE_MS


def _since(then_ms: int | None, now_ms: int) -> float:
    return float("inf") if then_ms is None else now_ms - then_ms


def _missed_pace(message: str) -> Finding:
    return Finding("missed pace", message, Severity.CATASTROPHIC)


def _needless_pace(message: str) -> Finding:
    return Finding("needless pace", message, Severity.CRITICAL)
