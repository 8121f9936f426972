"""`holter ports`: list the boards that are plugged in."""

from holter.core.text import printable
from holter_cli import options

_COLUMNS = {
    "selector": "Selector",
    "device": "Device",
    "serial_number": "Serial number",
    "usb_id": "USB id",
    "maker": "Maker",
    "product": "Product",
}


def ports(as_json: options.Json = False) -> None:
    """List the boards on USB, each with the selector to give as --port."""
    from holter.core.json_text import dumps
    from holter.ports.selectors import selector_of, usb_ports

    found = usb_ports()
    boards = [{"selector": selector_of(port, found), **port._asdict()} for port in found]
    if as_json:
        print(dumps({"ports": [{key: board[key] for key in _COLUMNS} for board in boards]}))
    elif boards:
        _print_aligned([_COLUMNS, *boards])
    else:
        print("No board is found on USB. Is it plugged in, by a cable that carries data?")


def _print_aligned(rows: list[dict[str, str]]) -> None:
    """Never fold or shorten a cell, as a table fitted to the terminal would: it is for copying."""
    from holter.views.console import console

    cells = [[printable(row[key] or "-") for key in _COLUMNS] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        console().print("  ".join(map(str.ljust, row, widths)).rstrip(), soft_wrap=True)
