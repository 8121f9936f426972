"""Joins the wiring of a run to a probe that can work it."""

import contextlib
from typing import NamedTuple

from holter.core.errors import InputError
from holter.live.recorder import Recorder
from holter_hil.bench import Bench
from holter_hil.probe import PinName, Probe, ProgramHungError
from holter_hil.targets.fixture.probe import FixtureProbe
from holter_hil.targets.pins.console_probe import ConsoleProbe
from holter_hil.virtual.built_in_probe import BuiltInProbe
from holter_hil.wiring.read import parse_wiring
from holter_hil.wiring.wiring import Wiring


class Hookup(NamedTuple):
    """A wiring, with the probe that works it."""

    wiring: Wiring
    probe: Probe
    probe_resets: bool  # its `reset_device` really starts the device afresh


def conflict_error(wiring: Wiring, pin: PinName | None) -> InputError:
    cause = f"pin {pin} is an output of the firmware, so the bench must not drive it"
    return wiring.error_at_pin(cause, pin)


def _try_inputs(wiring: Wiring, probe: Probe) -> None:
    """Boot once with every wired pin driven, so that a virtual board tells which are outputs."""
    levels = (a for each in wiring.stimuli.values() for a in each.written if a.kind == "level")
    probe.set_up({a.pin: 1 for a in levels if a.pin is not None} | dict(wiring.rest), (), ())
    probe.reset_device()
    ready_us = probe.now_us + wiring.boot_us
    with contextlib.suppress(ProgramHungError):  # the first use will count it
        while probe.now_us < ready_us:
            for change in probe.run_until(ready_us):
                if change.kind == "conflict":
                    raise conflict_error(wiring, change.pin)


def hookup_for(recorder: Recorder, bench: Bench, probe: Probe | None) -> Hookup:
    """`probe` is that of a virtual board, or of a fixture."""
    wiring = parse_wiring(recorder.settings.wiring, recorder.settings.wiring_name)
    if isinstance(probe, BuiltInProbe) and not recorder.port.is_stepped:  # that sees to it itself
        probe.read_console = lambda: recorder.pump(0)
        probe.hang_timeout_s = max(probe.hang_timeout_s, bench.timeout_s)
    if isinstance(probe, BuiltInProbe) and recorder.settings.no_agent:
        _try_inputs(wiring, probe)
    if isinstance(probe, FixtureProbe):
        probe.send = recorder.write
        return Hookup(wiring, probe, probe.has_reset_line)
    if probe:
        return Hookup(wiring, probe, probe_resets=True)
    for pin in (*wiring.driven_pins, *(output.pin for output in wiring.responses.values())):
        cause = f"it uses pin {pin}, and nothing works the pins of {recorder.port.label}"
        raise wiring.error_at_pin(f"{cause}: use a virtual board, or --fixture", pin)
    return Hookup(wiring, ConsoleProbe(recorder.write), probe_resets=False)
