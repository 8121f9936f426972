"""The probe that a virtual board has built in. firmware/virtual/virtual_probe.py is its other half.

The interpreter forgets everything at a reset, and counts time from its boot. So all that must
outlast a reset is kept here: the time, the levels of the inputs, and the actions still to come.
"""

import json
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from typing import IO, Any

from holter.core.errors import BenchError, InputError
from holter_hil.probe import Action, Change, PinName, ProgramHungError

_SLICE_S = 0.01  # of a wait, and of a run on the real clock
_LEAD_US = 2000  # for actions to reach a board on the real clock before they are due
_BOOT_TIMEOUT_S = 30.0
_RESET_US = 1000  # a reset takes this long, so that time passes in a loop of resets
_FIRST_DATE_US = 1_609_459_200 * 10**6  # 2021-01-01, at which a Pico's clock starts


class BuiltInProbe:
    """Implements `holter_hil.probe.Probe`. It takes over the board at its first `reset_device`."""

    def __init__(self, order: Callable[..., None], messages: IO[bytes], simulated: bool) -> None:
        self.simulated = simulated
        self.now_us = 0
        self.seed = 0  # of `random`, at the next boot on a stepped clock; each boot adds one
        self.hang_timeout_s = 5.0
        self.has_hung = False
        self.read_console: Callable[[], object] = lambda: None  # called during a long run
        self.on_drive: Callable[[PinName, str, Any], None] = lambda pin, kind, value: None
        self._order, self._messages = order, messages
        self._rest: dict[PinName, int] = {}
        self._watched: list[tuple[str, PinName]] = []
        self._inputs: dict[PinName | None, tuple[str, Any]] = {}
        self._actions: list[Action] = []  # their offsets are from time 0
        self._unsent: list[Action] = []
        self._changes: list[Change] = []
        self._news = threading.Condition()
        self._began_s = self._heard_s = time.monotonic()
        self._reached_us = self._boot_us = self._power_on_us = 0
        self._next_boot: tuple[int, str] | None = None  # its time and cause
        self._replies_due = 0  # until these have come, messages are from an earlier boot
        self._attached = self._has_program = self._has_started = self._running = False
        self._error: Exception | None = None
        threading.Thread(target=self._listen, daemon=True).start()

    def set_up(
        self, rest: Mapping[PinName, int], levels: Sequence[PinName], duties: Sequence[PinName]
    ) -> None:
        self._rest = dict(rest)
        self._watched = [("level", pin) for pin in levels] + [("duty", pin) for pin in duties]

    def reset_device(self) -> None:
        with self._news:
            self._inputs = {pin: ("level", level) for pin, level in self._rest.items()}
            self._actions, self._changes = [], []
            self._power_on_us = self.now_us = self._present_us()
            self._boot("PWRON_RESET")

    def play(self, actions: Sequence[Action]) -> int:
        with self._news:
            if not self._attached:
                self.reset_device()
            began_us = self._present_us() + (0 if self.simulated else _LEAD_US)
            self._add([each._replace(offset_us=began_us + each.offset_us) for each in actions])
            return began_us

    def run_until(self, time_us: int, stop_at_change: bool = False) -> list[Change]:
        with self._news:
            self._let_pass(time_us, stop_at_change, stop_at_output=False)
            changes, self._changes = self._changes, []
            return changes

    def run_until_output(self, time_us: int) -> None:
        """Stop early if the program writes to `sys.stdout`. Changes are kept for `run_until`."""
        with self._news:
            self._let_pass(time_us, stop_at_change=False, stop_at_output=True)

    def press_ctrl_c(self) -> None:
        """Interrupt a program that has hung, and so takes no input."""
        self.has_hung = False
        self._order("interrupt")

    def watch_drives(self, pins: Sequence[PinName]) -> None:
        """From the next boot, tell `on_drive` how the board itself drives these pins."""
        self._watched += [("drive", pin) for pin in pins]

    def act_now(self, action: Action) -> None:
        with self._news:
            self._add([action._replace(offset_us=self._present_us())])

    def hold_in_reset(self, held: bool) -> None:
        """Work the reset line. Unlike `reset_device`, this leaves the inputs as they are."""
        with self._news:
            if held:
                self._stop_program()
                self._next_boot = None
                self._order("halt")
            else:
                self._boot("PWRON_RESET")

    def _let_pass(self, time_us: int, stop_at_change: bool, stop_at_output: bool) -> None:
        if not self._attached:
            self.reset_device()
        if not self.simulated:
            time_us = min(time_us, self._present_us() + int(_SLICE_S * 1e6))
        time_us = max(time_us, self._reached_us)
        while not (stop_at_change and self._changes):
            if self._has_program:
                self._run(time_us, stop_at_change, stop_at_output)
                if self._has_program or stop_at_output:
                    break
            elif self._pass_without_program(time_us):
                break
        self.now_us = self._reached_us
        self._retire_actions()

    def _present_us(self) -> int:
        if self.simulated:
            return self._reached_us
        return max(self._reached_us, int((time.monotonic() - self._began_s) * 1e6))

    def _add(self, actions: list[Action]) -> None:
        self._actions = sorted(self._actions + actions, key=lambda action: action.offset_us)
        self._unsent += actions
        if self._has_program and not self.simulated:
            self._order("send", [self._take_unsent()])

    def _take_unsent(self) -> list[list[object]]:
        actions, self._unsent = self._unsent, []
        return [
            [time_us - self._boot_us, kind, pin, value.hex() if isinstance(value, bytes) else value]
            for time_us, kind, pin, value in actions
        ]

    def _retire_actions(self) -> list[Action]:
        """Take the actions whose time has come into the levels of the inputs, and return them."""
        due = [action for action in self._actions if action.offset_us <= self._reached_us]
        del self._actions[: len(due)]
        self._inputs |= {pin: (kind, value) for _, kind, pin, value in due if kind != "send"}
        return due

    def _boot(self, cause: str) -> None:
        self._boot_us = self._reached_us = self._present_us()
        self._retire_actions()
        self._unsent, self._next_boot = list(self._actions), None
        settings = {
            "stepped": self.simulated,
            "seed": self.seed,
            "wall_us": time.time_ns() // 1000,
            "epoch_us": _FIRST_DATE_US + self._boot_us - self._power_on_us,
            "inputs": [[kind, pin, value] for pin, (kind, value) in self._inputs.items()],
            "watched": self._watched,
            "actions": self._take_unsent(),
        }
        self.seed += 1
        self._attached = self._has_program = True
        self._has_started = self._running = self.has_hung = False
        self._replies_due += 1
        self._order("boot", cause, settings)

    def _run(self, time_us: int, *stops: bool) -> None:
        if not self._running:  # or else it hung in the last run
            self._running = True
            self._order("send", [self._take_unsent(), time_us - self._boot_us, *stops])
        if not self.has_hung:
            self._wait_for(lambda: not self._running or self.has_hung)
        if self.has_hung:
            self.now_us = self._reached_us
            raise ProgramHungError(
                f"the program has not slept, or read a pin or the time,"
                f" for {self.hang_timeout_s:g} s"
            )

    def _wait_for(self, done: Callable[[], bool]) -> None:
        self._heard_s = time.monotonic()
        while not self._news.wait_for(lambda: self._error or done(), _SLICE_S):
            silent_s = time.monotonic() - self._heard_s
            self.has_hung = self._has_started and self._running and silent_s > self.hang_timeout_s
            if silent_s > _BOOT_TIMEOUT_S + self.hang_timeout_s:
                raise BenchError("the virtual board does not answer")
            self.read_console()
        if self._error:
            raise self._error

    def _pass_without_program(self, time_us: int) -> bool:
        """The board is asleep, in reset or at its prompt. Return whether the time was reached."""
        if self.simulated:
            boots = self._next_boot is not None and self._next_boot[0] <= time_us
            self._reached_us = self._next_boot[0] if self._next_boot and boots else time_us
        else:
            boots = False
            self._news.wait(max(0, time_us - self._present_us()) / 1e6)
            if self._has_program:
                return True
            self._reached_us = self._present_us()
        self._unsent = []
        for action in self._retire_actions():
            if isinstance(action.value, bytes) and not self._next_boot:
                self._order("type", action.value.hex())
                self._replies_due += 1
                self._order("echo")
                self._wait_for(lambda: not self._replies_due)
        if self._next_boot and boots:
            self._boot(self._next_boot[1])
        return not boots

    def _listen(self) -> None:
        with self._messages:
            for line in self._messages:
                kind, *details = json.loads(line)
                if kind == "change" and details[1] == "drive":
                    self.on_drive(details[2], *details[3])
                    continue
                with self._news:
                    self._take(kind, details)
        with self._news:
            self._error = BenchError("the virtual board has ended")
            self._news.notify_all()

    def _take(self, kind: str, details: list[Any]) -> None:
        self._heard_s = time.monotonic()
        if kind in ("booted", "echo"):
            self._replies_due -= 1
        elif kind == "reset" and details[0] is None:  # by Ctrl-D, or by the board's `reset`
            self._reached_us = self._present_us()
            self._note_reset(details[1], 0)
        elif self._replies_due or not self._has_program:
            return
        elif kind == "alive":
            self._has_started = True
            return
        elif kind == "no pin":
            self._error = InputError(f"the virtual board has no pin {details[0]!r}")
        else:
            self._take_timed(kind, *details)
            if kind == "change":
                return
        self._news.notify_all()

    def _take_timed(self, kind: str, since_boot_us: int | None, *details: Any) -> None:
        self._reached_us = max(self._reached_us, self._boot_us + (since_boot_us or 0))
        if kind == "change":
            self._changes.append(Change(self._reached_us, *details))
        elif kind == "paused":
            self._running = False
        elif kind == "reset":
            self._note_reset(*details)
        else:
            self._changes.append(Change(self._reached_us, "ended", None, ""))
            self._stop_program()
            self._retire_actions()

    def _stop_program(self) -> None:
        self._has_program = self._running = False

    def _note_reset(self, cause: str, delay_us: int) -> None:
        self._changes.append(Change(self._reached_us, "reset", None, cause))
        self._stop_program()
        self._next_boot = planned = (self._reached_us + max(delay_us, _RESET_US), cause)

        def boot() -> None:
            with self._news:
                if self._next_boot is planned:
                    self._boot(cause)

        if not self.simulated:
            timer = threading.Timer(min(delay_us / 1e6, threading.TIMEOUT_MAX), boot)
            timer.daemon = True
            timer.start()
