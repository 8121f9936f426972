"""Seeded bugs. Each is a subclass that takes the place of one sound component."""

import os
from time import sleep_ms, ticks_diff, ticks_us

from atrium import Atrium
from chamber import UPPER_RATE_INTERVAL_MS
from communication import COMMANDS, CommunicationHandler
from reed_switch import ReedSwitch
from ventricle import Ventricle

_DEFAULT_RATE = 0.02
_LOG_BYTES = 4096
_CROSSTALK_MS = 40


class MissedPace(Ventricle):
    """In VVI a refractory beat sets the inhibit latch, which then swallows the next pulse."""

    inhibited = False

    def hear_beat(self, now: int) -> None:
        self.inhibited = self.paces and not self.triggers
        super().hear_beat(now)

    def depolarise(self, now: int) -> None:
        self.inhibited = False
        super().depolarise(now)

    def send_pulse(self) -> None:
        if not self.inhibited:
            super().send_pulse()


class ShortRefractory(Ventricle):
    """The ventricle has the atrium's refractory period."""

    refractory_ms = Atrium.refractory_ms


class WrongCommand(CommunicationHandler):
    """A line of the command table was copied and not changed."""

    def decode(self, code: int) -> str | None:
        return "AAI" if code == 2 else super().decode(code)


class IgnoredMagnet(ReedSwitch):
    """The threshold is too high for a weak magnet."""

    pull_in_gauss = 15


class UnknownCommandRaises(CommunicationHandler):
    """Any byte that passes the check is taken to be in the command table."""

    def decode(self, code: int) -> str | None:
        return COMMANDS[code]


class CrosstalkHang(Ventricle):
    """A beat just after an atrial pace waits for the AV timer, which only the main loop runs."""

    def sense(self, now: int) -> None:
        if ticks_diff(now, self.cycle_start) < _CROSSTALK_MS:
            while self.av_timer is not None:
                sleep_ms(1)
        super().sense(now)


class BrownOut(Ventricle):
    """Near the upper rate the output capacitor is still charging, and a pulse drops the supply."""

    paced_at: int | None = None

    def pace(self, now: int) -> None:
        recharge_ms = UPPER_RATE_INTERVAL_MS + 20
        if self.paced_at is not None and ticks_diff(now, self.paced_at) < recharge_ms:
            import machine

            machine.reset()
        self.paced_at = now
        super().pace(now)


class Chance:
    """Wichmann and Hill's generator (1982), whose integers stay small on any board."""

    def __init__(self, rate: float, seed: int | None) -> None:
        self.rate = rate
        if seed is None:
            seed = _fresh_seed()
        self.x, self.y, self.z = 1 + seed % 30268, 1 + seed % 30306, 1 + seed % 30322
        for _ in range(4):  # a small seed's first draws are small
            self.strikes()

    def strikes(self) -> bool:
        self.x = self.x * 171 % 30269
        self.y = self.y * 172 % 30307
        self.z = self.z * 170 % 30323
        return (self.x / 30269 + self.y / 30307 + self.z / 30323) % 1 < self.rate


def _fresh_seed() -> int:
    """Differs at each boot, so that runs do not repeat each other's strikes."""
    try:
        return int.from_bytes(os.urandom(3), "big")
    except (AttributeError, OSError):  # not every build has a source of entropy
        return ticks_us()


class GarbledAcknowledgement(CommunicationHandler):
    """A race garbles the first acknowledgement, of which every use has exactly one."""

    chance: Chance
    first = True

    def acknowledge(self, code: int) -> None:
        garbled = self.first and self.chance.strikes()
        self.first = False
        super().acknowledge(code | 8 if garbled else code)


class LeakedLog(CommunicationHandler):
    """Each session's log is put on a list for the programmer, and nothing ever takes it off."""

    logs: list[bytearray] = []  # noqa: RUF012
    has_log = False

    def receive(self, byte: int) -> None:
        if not self.has_log:
            self.logs.append(bytearray(_LOG_BYTES))
            self.has_log = True
        super().receive(byte)


_FAULTS: dict[str, dict[str, type]] = {
    "missed-pace": {"ventricle": MissedPace},
    "short-refractory": {"ventricle": ShortRefractory},
    "wrong-command": {"handler": WrongCommand},
    "ignored-magnet": {"reed_switch": IgnoredMagnet},
    "exception": {"handler": UnknownCommandRaises},
    "hang": {"ventricle": CrosstalkHang},
    "reset": {"ventricle": BrownOut},
    "flaky": {"handler": GarbledAcknowledgement},
    "leak": {"handler": LeakedLog},
}


def faulty_parts(fault: str, rate: float | None, seed: int | None) -> dict[str, type]:
    """Return the components to give to `Controller` in place of its own."""
    if fault not in _FAULTS:
        raise ValueError("no fault is called " + fault)
    GarbledAcknowledgement.chance = Chance(_DEFAULT_RATE if rate is None else rate, seed)
    return _FAULTS[fault]
