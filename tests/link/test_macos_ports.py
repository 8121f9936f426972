"""Ports as pyserial's list_ports_osx.py gives them: a location has the socket, and no interface."""

import pytest
from serial.tools.list_ports_common import ListPortInfo

from holter.ports.selectors import NoSuchPortError, find_again, twins_of, usb_port_at


@pytest.fixture
def plug_in(monkeypatch):
    def list_only(location, *endings):
        ports = [ListPortInfo(f"/dev/cu.usbserial-{ending}") for ending in endings]
        for port in ports:
            port.vid, port.pid, port.serial_number, port.location = 0x403, 0x6010, "FT1", location
        monkeypatch.setattr("serial.tools.list_ports.comports", lambda: ports)

    return list_only


@pytest.mark.parametrize("interface", "01")
def test_each_port_of_an_adapter_is_found_again_and_never_the_other(plug_in, interface):
    plug_in("20-1", "14101", "14100")
    known = usb_port_at(f"/dev/cu.usbserial-1410{interface}")
    had_twins = len(twins_of(known)) > 1
    plug_in("20-1", f"1410{1 - int(interface)}")
    with pytest.raises(NoSuchPortError):
        find_again(known, had_twins)
    for location, stem in (("20-1", "1410"), ("20-2", "1420")):
        plug_in(location, f"{stem}0", f"{stem}1")
        assert find_again(known, had_twins).device == f"/dev/cu.usbserial-{stem}{interface}"
