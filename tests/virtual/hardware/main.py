"""Runs on the virtual board: each check, on hardware that has just been switched on.

The clock is stepped, so times are exact but for the few microseconds that each call takes.
"""

import sys

import checks
import virtual_pins

for name in sorted(dir(checks)):
    if name.startswith("check_"):
        virtual_pins.on_change = virtual_pins.on_uart_write = None
        for pin in range(virtual_pins.PIN_COUNT):
            virtual_pins.drive(pin, None)
        virtual_pins.power_on()
        print(f"<{name}>")
        try:
            getattr(checks, name)()
            print("passed")
        except Exception as error:
            sys.print_exception(error, sys.stdout)
        print(f"</{name}>")
sys.exit()  # or the board would go on serving the handlers
