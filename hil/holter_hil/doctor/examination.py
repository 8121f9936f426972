"""Stops a board's program, measures the board and its link, resets it, and starts it again.

No code that is run on the board opens a file. Every wait has a limit, and no test begins once the
time for tests is up, so that the whole takes under a minute. However it ends, a board whose prompt
has answered gets a soft reset, which starts its program.
"""

import contextlib
import random
import re
import statistics
import string
import time

from holter.ports.port import Port
from holter_hil.doctor.console import (
    ANSWER_S,
    CTRL_C,
    CTRL_D,
    KEY_S,
    PROMPT,
    Console,
    NoAnswerError,
)
from holter_hil.doctor.findings import Findings, Heard, Link, Reset
from holter_hil.virtual.board import firmware_of, started

_LISTEN_S = 1.5  # longer than the time between an agent's statuses
_INTERRUPT_S = 4.0
_BOOT_S = 10.0
_AGENT_START_S = 5.0
_TESTS_S = 25.0
_LINK_S = 3.0
_LINES = 200
_LINE_BYTES = 32
_ECHO_S = 1.0
_WATCHDOG_S = 4.0  # for one that is set to 1 s
_PRINTED_CHARS = 300
_SOFT_RESET, _LINES_RESET, _WATCHDOG_RESET = "Ctrl-D", "DTR and RTS", "watchdog"
_RESETS_BY_CODE = {
    "machine.reset()": b"machine.reset()",
    _WATCHDOG_RESET: b"_=machine.WDT(timeout=1000)",
}
_FRAME = re.compile(r"~[$-{]+\|")
_RESTARTED = (
    "A test was cut short: the board restarted by itself, or an answer was lost. If the program"
    " starts a watchdog, the resets may be its work, and it can cut `holter deploy` short too."
)
_JOURNAL = (
    "The program keeps a journal, which may now hold these resets as failures. Leave them out of a"
    " field trial."
)


def examine(port: str, baud: int) -> Findings:
    """Raise only if the port cannot be opened: all else is a finding."""
    with started(port) as name, contextlib.closing(Port(name, baud)) as opened:
        opened.open()
        shown = port if firmware_of(port) else opened.name
        return _Examination(Console(opened), Findings(shown, baud)).carry_out()


class _Examination:
    def __init__(self, console: Console, findings: Findings) -> None:
        self._console, self._found = console, findings
        self._deadline_s = time.monotonic() + _TESTS_S
        self._runs_code = False  # a virtual board's prompt does not

    def carry_out(self) -> Findings:
        if not self._stop_program():
            return self._found
        try:
            for test in (self._identify, self._measure_link, self._try_resets):
                try:
                    test()
                except NoAnswerError:
                    self._warn(_RESTARTED)
                    if not self._console.interrupt(_INTERRUPT_S):
                        break
        finally:
            self._start_program()
        return self._found

    def _stop_program(self) -> bool:
        console, found = self._console, self._found
        console.listen(_LISTEN_S, lambda: console.agent_heard)
        found.heard = _kind_of_output(console)
        found.ctrl_c_presses = console.interrupt(_INTERRUPT_S)
        if found.ctrl_c_presses:
            # An idle prompt only prompts again. A program that ends brings the banner first.
            before_prompt = console.heard.partition(PROMPT)[0]
            found.was_running = b"KeyboardInterrupt" in before_prompt or (
                found.heard != "nothing" and bool(before_prompt.strip())
            )
            if banner := re.search(r"MicroPython .*?on ([^\r\n]+)", _text(console.heard)):
                found.board = banner[1].rpartition("; ")[2]
            return True
        console.forget()
        if not console.pulse_reset():
            found.resets.append(Reset(_LINES_RESET, "not available"))
            return False
        found.resets.append(reset := self._watch_boot(_LINES_RESET, 0))
        if reset.result == "reset":
            self._warn("Ctrl-C reached the prompt only after a reset. The program may have hung.")
        return reset.result == "reset"

    def _identify(self) -> None:
        console, found = self._console, self._found
        self._runs_code = console.enter_raw_repl()
        if not self._runs_code:
            return
        console.run("import gc,sys;gc.collect()")
        free, used = map(console.value_of, ("gc.mem_free()", "gc.mem_alloc()"))
        if free and used and (free + used).isdecimal():
            found.heap_free_bytes, found.heap_bytes = int(free), int(free) + int(used)
        found.platform = console.value_of("sys.platform")
        version = re.findall(r"\w+", console.value_of("sys.implementation.version") or "")
        found.micropython = "-".join([".".join(version[:3]), *version[3:]]) or None
        console.run("import os")
        found.board = (
            console.value_of("sys.implementation._machine")
            or console.value_of("os.uname().machine")
            or found.board
        )
        if console.value_of("'holter_journal' in sys.modules") == "True":
            self._warn(_JOURNAL)
        console.leave_raw_repl()

    def _measure_link(self) -> None:
        """Type comments at the prompt, time their echoes, and throw each away with Ctrl-C."""
        console, draw = self._console, random.Random(0)
        times_ms: list[float] = []
        lines, deadline_s = 0, time.monotonic() + _LINK_S
        try:
            while lines < _LINES and time.monotonic() < deadline_s:
                line = bytes(
                    [ord("#"), *draw.choices(string.hexdigits.encode(), k=_LINE_BYTES - 1)]
                )
                time_ms = self._echo_ms(line)
                if not (console.ask(CTRL_C, PROMPT, _ECHO_S) or console.interrupt(_ECHO_S)):
                    raise NoAnswerError
                if b"KeyboardInterrupt" in console.heard and time_ms is None:
                    raise NoAnswerError  # the program has started again, which is no loss
                lines += 1
                times_ms += [] if time_ms is None else [time_ms]
        finally:
            median_ms = statistics.median(times_ms) if times_ms else None
            lost, longest_ms = lines - len(times_ms), max(times_ms, default=None)
            if lines:
                self._found.link = Link(_LINE_BYTES, lines, lost, median_ms, longest_ms)

    def _echo_ms(self, line: bytes) -> float | None:
        console, began_s = self._console, time.perf_counter()
        console.forget()
        console.type(line)
        if console.listen(_ECHO_S, lambda: line in console.heard):
            return round((time.perf_counter() - began_s) * 1000, 3)
        return None

    def _try_resets(self) -> None:
        resets = self._found.resets
        for how in (_SOFT_RESET, *_RESETS_BY_CODE, _LINES_RESET):
            if any(reset.how == how for reset in resets):
                continue
            is_lost = any(reset.result == "no answer" for reset in resets)
            resets.append(Reset(how, "not tried"))
            if not is_lost and time.monotonic() < self._deadline_s:
                resets[-1] = self._try_reset(how)

    def _try_reset(self, how: str) -> Reset:
        console = self._console
        if self._runs_code:  # the variable is gone after any reset, even one that prints nothing
            self._enter_raw_repl()
            console.run("not_reset=1;import machine")
            console.leave_raw_repl()
        elif how in _RESETS_BY_CODE:
            return Reset(how, "not tried")
        if not self._cause_reset(how):
            return Reset(how, "not available")
        reset = self._watch_boot(how, _WATCHDOG_S if how == _WATCHDOG_RESET else 0)
        if reset.result == "reset":
            self._confirm(reset)
        return reset

    def _cause_reset(self, how: str) -> bool:
        """Return False if the board or the port has no such means."""
        console = self._console
        console.forget()
        if how == _LINES_RESET:
            return console.pulse_reset()
        if how == _SOFT_RESET:
            console.type(CTRL_D)
            return True
        code = _RESETS_BY_CODE[how]
        if not console.ask(code, code, ANSWER_S):
            raise NoAnswerError  # a damaged line must not be run
        console.ask(b"\r", PROMPT, KEY_S)
        if console.heard.lstrip().startswith(b"Traceback") and console.at_prompt:
            return False
        if how == _WATCHDOG_RESET and console.at_prompt:
            console.forget()  # it has only been started
        return True

    def _watch_boot(self, how: str, delay_s: float) -> Reset:
        """Let the board start in peace, then go back to its prompt."""
        console = self._console
        console.listen(delay_s, lambda: console.heard.strip() or console.port_vanished)
        console.listen(_LISTEN_S, lambda: console.agent_heard or console.at_prompt)
        reset = Reset(how, "reset", console.port_vanished, _printed(console))
        if not console.interrupt(_BOOT_S):
            reset.result = "no answer"
        reset.port_vanished |= console.port_vanished
        return reset

    def _confirm(self, reset: Reset) -> None:
        console = self._console
        if not self._runs_code:
            reset.result = "reset" if reset.printed or reset.port_vanished else "no effect"
            return
        self._enter_raw_repl()
        if console.value_of("not_reset"):
            reset.result = "no effect"
        elif console.run("import machine as m;c=m.reset_cause()") is not None:
            console.run("r=[n for n in dir(m) if 'RESET' in n]")
            console.run("r=[n for n in r if getattr(m,n)==c]")
            reset.cause = console.value_of("r[0] if r else c")
        console.leave_raw_repl()

    def _start_program(self) -> None:
        console, found = self._console, self._found
        if not console.interrupt(_ECHO_S):
            return
        console.forget()
        console.type(CTRL_D)
        if not console.listen(ANSWER_S, lambda: b"soft reboot" in console.heard):
            return
        start_s = _AGENT_START_S if found.heard == "agent" else _LISTEN_S
        console.listen(start_s, lambda: console.agent_heard or console.at_prompt)
        if found.heard == "agent" and not console.agent_heard:
            self._warn(f"The agent is not heard again within {start_s:g} s of the restart.")
        found.left = "agent" if console.agent_heard else "program"
        if console.at_prompt:
            found.left = "prompt"
        if b"Traceback" in console.heard:
            self._warn(f"The program fails as it starts: {_printed(console)}")

    def _enter_raw_repl(self) -> None:
        if not self._console.enter_raw_repl():
            raise NoAnswerError

    def _warn(self, warning: str) -> None:
        if warning not in self._found.warnings:
            self._found.warnings.append(warning)


def _kind_of_output(console: Console) -> Heard:
    if console.agent_heard:
        return "agent"
    text = _text(console.heard)
    odd = sum(char == "\ufffd" or not (char.isprintable() or char.isspace()) for char in text)
    return "nothing" if not text else "garbage" if odd > len(text) / 4 else "text"


def _text(data: bytes) -> str:
    return data.decode(errors="replace")


def _printed(console: Console) -> str:
    """Return the first of the console's text, without the agent's frames, on one line."""
    text = _FRAME.sub("", _text(console.heard.partition(PROMPT)[0]))
    return " / ".join(filter(None, map(str.strip, text.splitlines())))[:_PRINTED_CHARS]
