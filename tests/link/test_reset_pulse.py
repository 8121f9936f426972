"""The reset pulse, against an ESP32-C3's USB-Serial-JTAG as esptool's reset.py works it."""

import contextlib
from types import SimpleNamespace

import pytest

from holter.ports import transports
from holter.ports.port import Port


class Chip:
    """DTR alone asks for the ROM loader, neither line withdraws that, and RTS alone resets."""

    def __init__(self, windows):
        vars(self).update(windows=windows, dtr=True, rts=True, is_open=False)
        vars(self).update(lines=(False, False), to_loader=False, boots=[])

    def __setattr__(self, name, level):
        vars(self)[name] = level
        if self.is_open and (name == "dtr" or not self.windows):  # usbser.sys sends RTS with DTR
            self.take(self.dtr, self.rts)

    def open(self):
        vars(self)["is_open"] = True
        self.take(self.dtr, False)
        self.take(self.dtr, self.rts)

    def close(self):
        vars(self)["is_open"] = False

    def take(self, dtr, rts):
        if not rts:
            vars(self)["to_loader"] = dtr
        elif not dtr and self.lines != (dtr, rts):
            self.boots.append("loader" if self.to_loader else "program")
        vars(self)["lines"] = (dtr, rts)


@pytest.mark.parametrize("platform", ["win32", "linux"])
def test_a_pulse_starts_the_program_and_not_the_rom_loader(platform, monkeypatch):
    chip = Chip(windows=platform == "win32")
    monkeypatch.setattr(transports, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(transports, "os", SimpleNamespace(name="nt"))
    monkeypatch.setattr(transports.serial, "serial_for_url", lambda *_, **__: chip)
    with contextlib.closing(Port("COM3")) as port:
        port.open()
        assert chip.boots == []
        assert port.pulse_reset()
        assert port.pulse_reset()
        assert (chip.boots, chip.lines) == (["program"] * 2, (True, True))
