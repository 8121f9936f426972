"""Finds the port that a selector means: a device path, `auto`, `id:SERIAL`, or a network URL."""

import os
from typing import NamedTuple
from urllib.parse import urlsplit

from holter.core.errors import BenchError, InputError

AUTO = "auto"
BY_SERIAL = "id:"
EXEC = "exec:"
SOCKET = "socket://"
RFC2217 = "rfc2217://"
_FORMS = "a device path, auto, id:SERIAL, socket://HOST:PORT or rfc2217://HOST:PORT"


class PortGoneError(BenchError):
    """The port cannot be opened now, or has stopped working. It may come back."""


class NoSuchPortError(PortGoneError):
    """Nothing is there, as for a moment after a board has been flashed or reset."""


class UsbPort(NamedTuple):
    """A USB serial port, with the details by which a selector can pick it."""

    device: str
    serial_number: str | None
    usb_id: str  # vendor:product
    maker: str | None
    product: str | None
    location: str | None  # the socket and interface, such as 1-2.3:1.0


def usb_ports() -> list[UsbPort]:
    """List the USB serial ports. Others, such as a PC's 32 ttyS, show no sign of a board."""
    from serial.tools import list_ports  # slow to load

    try:
        found = sorted(list_ports.comports())
    except (OSError, TypeError, ValueError):  # Linux: one was unplugged while it was being read
        found = sorted(list_ports.comports())
    ports = [
        UsbPort(
            port.device,
            port.serial_number or None,
            f"{port.vid:04x}:{port.pid:04x}",
            port.manufacturer,
            port.product,
            port.location,
        )
        for port in found
        if port.vid is not None and port.pid is not None
    ]
    return [_with_interface(port, ports) for port in ports]


def _with_interface(port: UsbPort, ports: list[UsbPort]) -> UsbPort:
    """Tell apart the ports of one adapter, to which pyserial gives one location on macOS.

    Their names end in the interface's number or letter, so their order stands in for it. Their
    count is part of the mark, so that none is taken for another while only some have appeared.
    """
    in_socket = [other for other in ports if other.location == port.location]
    if not port.location or len(in_socket) == 1:
        return port
    place = f"{in_socket.index(port) + 1} of {len(in_socket)}"
    return port._replace(location=f"{port.location}:{place}")


def selector_of(port: UsbPort, among: list[UsbPort]) -> str:
    """Return the selector that best names the port: its serial number, if no other shares it."""
    unique = port.serial_number and len(_with_serial(port.serial_number, among)) == 1
    return f"{BY_SERIAL}{port.serial_number}" if unique else port.device


def resolve(selector: str) -> str:
    """Return the device path or URL that the selector means now.

    A path is returned whether or not it exists. Raises `InputError` for what is no selector,
    `NoSuchPortError` if no board fits, and `BenchError` if several do.
    """
    if selector.startswith(EXEC):
        raise InputError("exec: is the port of a device for run, monitor and replay, and no other")
    if "://" in selector:
        return _checked_url(selector)
    if selector.strip() in ("", BY_SERIAL) or "\0" in selector:
        raise InputError(f"a port is {_FORMS}, not {selector!r}")
    if selector != AUTO and not selector.startswith(BY_SERIAL):
        return selector
    ports = usb_ports()
    fitting = ports if selector == AUTO else _with_serial(selector.removeprefix(BY_SERIAL), ports)
    if len(fitting) > 1:
        raise BenchError(f"{selector} fits several ports; choose one: {_listed(fitting, ports)}")
    if not ports:
        raise NoSuchPortError(
            f"no board is found for {selector}: is it plugged in, by a data cable?"
        )
    if not fitting:
        raise NoSuchPortError(f"no board is found for {selector}, only {_listed(ports, ports)}")
    return fitting[0].device


def usb_port_at(device: str) -> UsbPort | None:
    """Return the USB port that has this path, or to which it is a link."""
    real = _canonical(device)
    return next((port for port in usb_ports() if _canonical(port.device) == real), None)


def find_again(known: UsbPort, had_twins: bool) -> UsbPort:
    """Return the port of a board that was seen before, under whatever name it has now.

    A board whose serial number is missing or shared, as on cheap adapters, is known only by the
    socket that it is in.
    """
    ports = twins_of(known)
    if had_twins or len(ports) > 1 or not known.serial_number:
        ports = [p for p in ports if (p.location or p.device) == (known.location or known.device)]
    if len(ports) != 1:
        raise NoSuchPortError(f"the board that was at {known.device} is not plugged in")
    return ports[0]


def twins_of(known: UsbPort) -> list[UsbPort]:
    """Return the ports, its own included, that only their sockets tell from this one."""
    return [port for port in usb_ports() if _marks(port) == _marks(known)]


def _marks(port: UsbPort) -> tuple[str | None, str, str]:
    interface = (port.location or "").partition(":")[2]  # one adapter may have several ports
    return port.serial_number, port.usb_id, interface


def _canonical(device: str) -> str:
    if os.name == "nt":
        return device.upper().removeprefix("\\\\.\\")
    return os.path.realpath(device).replace("/dev/tty.", "/dev/cu.")  # macOS has both


def _with_serial(serial_number: str, ports: list[UsbPort]) -> list[UsbPort]:
    # Windows gives in capitals what Linux gives in small letters.
    return [port for port in ports if (port.serial_number or "").lower() == serial_number.lower()]


def _listed(ports: list[UsbPort], among: list[UsbPort]) -> str:
    return ", ".join(f"{selector_of(port, among)} ({port.maker or port.usb_id})" for port in ports)


def _checked_url(url: str) -> str:
    """Refuse pyserial's other schemes: spy:// writes files, and any other name imports a module."""
    scheme, _, rest = url.partition("://")
    url = f"{scheme.lower()}://{rest}"
    try:
        parts = urlsplit(url)
        sound = url.startswith((SOCKET, RFC2217)) and parts.hostname and parts.port
    except ValueError:
        sound = False
    if not sound:
        raise InputError(f"a port is {_FORMS}, not {url!r}")
    return url
