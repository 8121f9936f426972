"""The fixture's firmware and its probe, on two virtual boards whose pads are joined."""

import contextlib
import time
from typing import NamedTuple

import pytest

from holter import BenchError, InputError
from holter.ports.port import Port
from holter_hil.firmware_files import VIRTUAL_FIXTURE_MAIN
from holter_hil.probe import Action
from holter_hil.targets.fixture import link
from holter_hil.targets.fixture.pins import fixture_pins
from holter_hil.targets.fixture.probe import FixtureProbe
from holter_hil.virtual.board import VirtualBoard
from holter_hil.virtual.joining import join
from holter_hil.wiring.read import parse_wiring

# The lamp is the button's opposite, the fan's duty is the sensor's share of 3.3 V, and pin 17
# shows whether the button has been pressed since the boot. Pin 18 says that it is ready.
DEVICE = """
import time
from machine import ADC, PWM, Pin
button, sensor = Pin(14, Pin.IN, Pin.PULL_UP), ADC(26)
lamp, pressed = Pin(15, Pin.OUT, value=0), Pin(17, Pin.OUT, value=0)
fan = PWM(Pin(16), freq=1000, duty_u16=0)
def follow(pin):
    lamp.value(not pin.value())
    pressed.on()
button.irq(follow, hard=True)
Pin(18, Pin.OUT, value=1)
while True:
    fan.duty_u16(sensor.read_u16())
    time.sleep_ms(5)
"""
PINS = {14: 2, 15: 3, 16: 4, 26: 5, 17: 7, 18: 8}
RESET = 6
PATIENT_US = 2_000_000  # these tests share their computer


class Rig(NamedTuple):
    probe: FixtureProbe
    fixture: VirtualBoard
    sent: list
    drives: list  # of the fixture's own pins

    def changes(self, until_us):
        changes = []
        while self.probe.now_us < until_us:
            changes += self.probe.run_until(until_us)
        return changes

    def until(self, pin, value):
        deadline_s, changes = time.monotonic() + 20, []
        while not any(c.pin == pin and abs(c.value - value) < 0.15 for c in changes):
            assert time.monotonic() < deadline_s, changes
            changes += self.probe.run_until(self.probe.now_us + 10_000)
        return changes

    def boot(self):
        self.probe.reset_device()
        return self.until(18, 1)


@contextlib.contextmanager
def joined(folder, runtime=None, **settings):
    (folder / "main.py").write_text(DEVICE)
    with (
        VirtualBoard(VIRTUAL_FIXTURE_MAIN, runtime=runtime) as fixture,
        VirtualBoard(folder / "main.py") as device,
    ):
        join(fixture, device, {ours: theirs for theirs, ours in PINS.items()}, RESET)
        sent, drives, pass_on = [], [], fixture.probe.on_drive
        fixture.probe.on_drive = lambda *drive: (drives.append(drive), pass_on(*drive))
        settings = {"most_late_us": PATIENT_US} | settings
        probe = FixtureProbe(Port(fixture.port), PINS | {"reset": RESET}, **settings)
        probe.send = sent.append
        with contextlib.closing(probe):
            probe.connect()
            probe.set_up({14: 1}, [15, 17, 18], [16])
            yield Rig(probe, fixture, sent, drives)


@pytest.fixture(scope="module")
def shared_rig(tmp_path_factory):
    with joined(tmp_path_factory.mktemp("device")) as rig:
        yield rig


@pytest.fixture
def rig(shared_rig):
    shared_rig.boot()
    return shared_rig


def wait_for(condition):
    deadline_s = time.monotonic() + 10
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.01)


def levels(changes, pin):
    return [change.value for change in changes if change.pin == pin]


def test_a_bounce_is_driven_edge_by_edge(rig):
    offsets_us = [0, 400, 900, 1300, 2000, 80_000]
    rig.drives.clear()
    began_us = rig.probe.play([Action(at, "level", 14, i % 2) for i, at in enumerate(offsets_us)])
    with contextlib.suppress(BenchError):  # the lamp's echo may be too quick to time
        rig.changes(began_us + 100_000)
    wait_for(lambda: len(rig.drives) >= 6)
    assert rig.drives == [(2, "level", level) for level in (0, 1, 0, 1, 0, 1)]


def test_each_edge_is_timed_after_its_cause_and_before_the_next(rig):
    for level in 0, 1, 0:
        began_us = rig.probe.play([Action(50_000, "level", 14, level)])
        [edge] = [change for change in rig.until(15, 1 - level) if change.pin == 15]
        assert began_us + 50_000 < edge.time_us <= rig.probe.now_us


def test_millivolts_arrive_and_a_duty_is_measured(rig):
    for millivolts, percent in (825, 25), (3300, 100), (2970, 90), (0, 0), (33, 1):
        began_us = rig.probe.play([Action(0, "millivolts", 26, millivolts)])
        changes = rig.until(16, percent)
        assert began_us <= changes[-1].time_us <= rig.probe.now_us


def test_a_pin_that_is_let_go_of_follows_the_devices_pull(rig):
    rig.probe.play([Action(0, "level", 14, 0)])
    rig.until(15, 1)
    rig.probe.play([Action(0, "level", 14, None)])
    rig.until(15, 0)


def test_a_reset_starts_the_device_afresh_and_never_drives_its_line_high(rig):
    rig.probe.play([Action(0, "level", 14, 0), Action(10**6, "level", 14, 0)])
    rig.until(17, 1)
    before_us = rig.probe.now_us
    changes = rig.boot()
    assert (levels(changes, 15), levels(changes, 17)) == ([0], [0])
    assert before_us < changes[0].time_us
    assert not levels(rig.changes(before_us + 1_100_000), 15)  # the old schedule is gone
    assert {value for pin, _, value in rig.drives if pin == RESET} == {0, None}


def test_text_goes_to_the_device_at_its_time(rig):
    began_us = rig.probe.play([Action(0, "send", None, b"a"), Action(300_000, "send", None, b"b")])
    began_s = time.monotonic()
    while len(rig.sent) < 2:
        assert rig.probe.now_us < began_us + 300_000
        rig.probe.run_until(began_us + 10**6)
    assert rig.sent == [b"a", b"b"]
    assert time.monotonic() - began_s > 0.29


def test_a_flood_of_edges_is_a_bench_error_until_the_next_reset(rig):
    rig.fixture.probe.play([Action(1000 * i, "level", 3, i % 2) for i in range(800)])
    time.sleep(1)  # nobody empties the fixture's ring
    with pytest.raises(BenchError, match=r"pin 15 (changes too fast|was too short)"):
        rig.changes(rig.probe.now_us + 10**7)
    with pytest.raises(BenchError, match="pin 15"):
        rig.probe.play([])
    rig.boot()
    rig.probe.play([Action(0, "level", 14, 0)])
    assert levels(rig.until(15, 1), 15) == [1]


def test_a_reset_of_the_fixture_is_a_bench_error_and_time_goes_on(rig):
    rig.fixture.reset()
    with pytest.raises(BenchError, match=r"the fixture on .* was reset"):
        rig.changes(rig.probe.now_us + 10**7)
    before_us = rig.probe.now_us
    rig.boot()
    assert rig.probe.now_us > before_us


@pytest.mark.parametrize("runtime", ["unix", "wasi"])
def test_it_drives_no_pin_until_told_and_none_afterwards(tmp_path, runtime):
    with joined(tmp_path, runtime) as rig:
        assert {value for _, _, value in rig.drives} <= {None}
        rig.boot()
        rig.probe.play([Action(0, "level", 14, 0), Action(0, "millivolts", 26, 1650)])
        rig.until(16, 50)
        rig.probe.close()
        wait_for(lambda: set({pin: value for pin, _, value in rig.drives}.values()) == {None})


def test_lateness_is_reported_and_silence_is_a_bench_error(tmp_path, monkeypatch):
    with joined(tmp_path, most_late_us=0) as rig:
        rig.boot()
        began_us = rig.probe.play([Action(0, "millivolts", 26, i) for i in range(100)])  # at once
        late = [change for change in rig.changes(began_us + 50_000) if change.kind == "late"]
        assert "late with an action" in late[0].value
        monkeypatch.setattr(link, "_SILENCE_S", 0.3)
        rig.fixture.probe.hold_in_reset(True)
        with pytest.raises(BenchError, match="has been silent"):
            rig.changes(rig.probe.now_us + 10**7)


def test_a_pin_that_the_fixture_lacks_and_other_firmware_are_refused(tmp_path):
    (tmp_path / "main.py").write_text(
        "from holter_agent import Agent\nagent = Agent(build='kettle')\nwhile True: agent.poll(50)"
    )
    for main, error, message in (
        (VIRTUAL_FIXTURE_MAIN, InputError, "has no pin 40, which .* gives for 14"),
        (tmp_path / "main.py", BenchError, "runs kettle, not the fixture"),
    ):
        with VirtualBoard(main) as board:
            probe = FixtureProbe(Port(board.port), {14: 40})
            with contextlib.closing(probe), pytest.raises(error, match=message):
                probe.connect()


WIRING = """version = 1
[stimuli]
press = { pin = 14, level = 0 }
warm = [{ adc = 26, millivolts = 3000 }, { adc = 27, millivolts = "data[0]" }]
[responses]
lamp = { pin = 15 }
[fixture]
14 = 2
15 = 3
26 = 4
27 = 5
reset = 6
"""


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("15 = 3", "", "w.toml:7: .* joined to the device's 15: add a line"),
        ("reset = 6", "", "w.toml:7: the device must be reset between uses"),
        ("14 = 2", '14 = "LED"', "w.toml:8: a pin of the fixture is a number"),
        ("27 = 5", "27 = 20", "w.toml:11: a Pico's pins 4 and 20 cannot give different"),
        ("3000", "5000", "w.toml:4: a fixture gives at most 3300 mV"),
    ],
)
def test_a_wiring_that_a_fixture_cannot_serve_is_refused(old, new, message):
    assert fixture_pins(parse_wiring(WIRING, "w.toml"), True)["reset"] == 6
    with pytest.raises(InputError, match=message):
        fixture_pins(parse_wiring(WIRING.replace(old, new), "w.toml"), needs_reset=True)
