"""The coil driver (CD). It takes the programmer's pulses as bits, the highest first."""

from communication import CommunicationHandler
from reed_switch import ReedSwitch


class CoilDriver:
    """Gathers bits into bytes for the handler, while the reed switch is closed."""

    def __init__(self, reed_switch: ReedSwitch, handler: CommunicationHandler) -> None:
        self.reed_switch = reed_switch
        self.handler = handler
        self.byte = 0
        self.bit_count = 0

    def pulse(self, bit: int) -> None:
        if not self.reed_switch.closed:
            self.byte = self.bit_count = 0
            return
        self.byte = self.byte << 1 | bit
        self.bit_count += 1
        if self.bit_count == 8:
            byte = self.byte
            self.byte = self.bit_count = 0
            self.handler.receive(byte)
