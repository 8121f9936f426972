"""Starts a program on an interpreter that is no board, as a board would start it.

Arguments: the board's id, the program, and the folders to import from. The first message from the
board outside says what to load. The second, which may come much later, begins the boot: it has the
reset's cause and, if a probe is attached, the probe's settings.
"""

import builtins
import gc
import sys

import virtual_channel
import virtual_clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def _module(name: str) -> "Any":
    return __import__("virtual_" + name)


def _replace(name: str) -> "Any":
    module = sys.modules[name] = sys.modules["u" + name] = _module(name)
    return module


def _load(is_probed: bool, is_stepped: bool) -> None:
    """Our own modules are imported first, because they need the built-in ones."""
    virtual_clock.stepped = is_stepped
    if is_probed:
        virtual_clock.probe = __import__("virtual_probe")
    _replace("time")
    _replace("select")
    if is_probed:
        builtins.input = _replace("sys").read_line
    if is_stepped:
        _replace("os")
        sys.modules["_asyncio"] = __import__("virtual_tasks")
    __import__("virtual_modules")


def _attach_probe(settings: "dict[str, Any]") -> None:
    if virtual_clock.stepped:
        _module("time").epoch_us = settings["epoch_us"]
        _module("os").seed = settings["seed"]
        __import__("random").seed(settings["seed"] & 0x3FFFFFFF)
    virtual_clock.probe.attach(settings)


def _serve_handlers() -> None:
    """On a board, timers and interrupts go on at the prompt. An agent gets no input there."""
    if virtual_clock.has_handlers and "holter_agent" not in sys.modules:
        sys.stdout.write("MicroPython on a virtual board\r\n>>> ")
        try:
            virtual_clock.sleep_us(None)
        except KeyboardInterrupt:
            pass


def _run(path: str) -> None:
    try:
        __import__("virtual_modules").install(path)
        with open(path) as file:
            code = compile(file.read(), "main.py", "exec")
        # About as often as on a small board. Between rarer collections, allocations search far.
        gc.threshold(128_000)
        exec(code, {"__name__": "__main__"})
        _serve_handlers()
    except SystemExit:
        pass
    except BaseException as error:
        _module("traceback").print_exception(error)


_load(*virtual_channel.receive())
_cause, _probe_settings = virtual_channel.receive()
if _probe_settings:
    _attach_probe(_probe_settings)
_machine = _module("machine")
_machine.board_id, _machine.cause_name = sys.argv[1], _cause
sys.path[:0] = sys.argv[3:]
_run(sys.argv[2])
virtual_channel.tell("ended", virtual_clock.now_us())
