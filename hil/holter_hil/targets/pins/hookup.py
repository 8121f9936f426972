"""Joins the wiring of a run to a probe that can work it."""

from typing import NamedTuple

from holter.live.recorder import Recorder
from holter_hil.bench import Bench
from holter_hil.probe import Probe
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


def hookup_for(recorder: Recorder, bench: Bench, probe: Probe | None) -> Hookup:
    """`probe` is that of a virtual board, or of a fixture."""
    wiring = parse_wiring(recorder.settings.wiring, recorder.settings.wiring_name)
    if isinstance(probe, BuiltInProbe):
        probe.read_console = lambda: recorder.pump(0)
        probe.hang_timeout_s = max(probe.hang_timeout_s, bench.timeout_s)
    if isinstance(probe, FixtureProbe):
        probe.send = recorder.write
        return Hookup(wiring, probe, probe.has_reset_line)
    if probe:
        return Hookup(wiring, probe, probe_resets=True)
    for pin in (*wiring.driven_pins, *(output.pin for output in wiring.responses.values())):
        cause = f"it uses pin {pin}, and nothing works the pins of {recorder.port.name}"
        raise wiring.error_at_pin(f"{cause}: use a virtual board, or --fixture", pin)
    return Hookup(wiring, ConsoleProbe(recorder.write), probe_resets=False)
