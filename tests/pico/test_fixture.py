"""The fixture's firmware on the rp2 port. What it reports is checked against its pads."""

import contextlib

import pytest

from holter.ports.port import Port
from holter_hil.firmware_files import FIXTURE_MAIN
from holter_hil.probe import Action
from holter_hil.targets.fixture.probe import FixtureProbe
from pico.emulator import as_deployed, running_pico

# The device is a wire from its button to its lamp, and a fan at 30% of 1 kHz.
BUTTON, LAMP, FAN, SENSOR = 2, 3, 4, 6
PINS = {"button": BUTTON, "lamp": LAMP, "fan": FAN, "sensor": SENSOR}
WIRING = {"wires": [(BUTTON, LAMP)], "waves": [(FAN, 300, 700)], "watched": [BUTTON, SENSOR]}
HOST_LIMITS = ["link._BOOT_S", "link._SILENCE_S", "link._CLOSING_S", "probe._FIRST_REPORT_S"]


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    folder, contents = tmp_path_factory.mktemp("fixture"), as_deployed(FIXTURE_MAIN.parent)
    with running_pico(folder, contents, **WIRING) as pico, pytest.MonkeyPatch.context() as patch:
        for name in HOST_LIMITS:  # the emulator is many times slower than a board
            patch.setattr(f"holter_hil.targets.fixture.{name}", 60)
        with contextlib.closing(FixtureProbe(Port(pico.port), PINS)) as probe:
            probe.connect()
            yield pico, probe


def restart(probe, duties=()):
    probe.set_up({"button": 0}, ["lamp"], duties)
    probe.reset_device()
    return changes_until(probe, probe.now_us + 20_000)


def changes_until(probe, time_us):
    changes = []
    while probe.now_us < time_us:
        changes += probe.run_until(time_us)
    return changes


def edges_on(pico, pin):
    return [(us, level) for us, number, level in pico.state()["edges"] if number == pin]


def test_a_bounce_is_driven_and_timed(rig):
    pico, probe = rig
    restart(probe)
    offsets_us, levels = [0, 1000, 2500, 4000, 6000, 20_000], [1, 0] * 3
    actions = zip(offsets_us, levels, strict=True)
    began_us = probe.play([Action(us, "level", "button", level) for us, level in actions])
    changes = changes_until(probe, began_us + 30_000)
    edges = edges_on(pico, BUTTON)[-6:]
    assert [(c.kind, c.pin, c.value) for c in changes] == [("level", "lamp", n) for n in levels]
    assert [level for _, level in edges] == levels
    times_us = [change.time_us for change in changes]
    lags_us = [timed - real for timed, (real, _) in zip(times_us, edges, strict=True)]
    assert max(lags_us) - min(lags_us) < 200  # the USB interrupt may come first
    for time_us, offset_us in zip(times_us, offsets_us, strict=True):
        # The fixture reports no lateness under 1 ms, and stamping takes time too.
        assert 0 <= time_us - began_us - offset_us < max(1000, probe.worst_late_us) + 400


def test_a_duty_is_measured(rig):
    duties = [change.value for change in restart(rig[1], ["fan"]) if change.kind == "duty"]
    assert duties[-1] == pytest.approx(30, abs=0.2)


def test_a_voltage_is_given_as_a_duty_at_100_khz(rig):
    pico, probe = rig
    restart(probe)
    changes_until(probe, probe.play([Action(0, "millivolts", "sensor", 825)]) + 5000)
    changes_until(probe, probe.play([Action(0, "millivolts", "sensor", 0)]) + 5000)
    (rise_us, level), (fall_us, _), (next_us, _) = edges_on(pico, SENSOR)[100:103]
    assert (level, next_us - rise_us) == (1, pytest.approx(10, abs=0.05))
    assert (fall_us - rise_us) / 10 == pytest.approx(825 / 3300, abs=0.005)
