"""Checks each divisor against Python's own."""

import math

from holter import Severity
from holter_hil import Finding, Reply


def oracle(reply: Reply) -> Finding | None:
    given = [response.value for response in reply.responses if response.name == "divisor"]
    if given == [math.gcd(*reply.data)]:
        return None
    return Finding("wrong divisor", f"gcd{reply.data} gave {given}", Severity.CRITICAL)
