"""Works the rule out another way: by angular speed and slip, in floats and SI units."""

import math

from holter import Severity
from holter_hil import Finding, Reply

MOST_SLIP = 0.2
LEAST_BODY_M_S = 1.5
TOLERANCE_M_S = 0.002  # the firmware rounds to 1 mm/s, so either answer is right at the limit


def oracle(reply: Reply) -> Finding | None:
    rotations_per_min, diameter_mm, body_mm_s = reply.data
    radians_per_s, radius_m = rotations_per_min * math.tau / 60, diameter_mm / 2000
    body_m_s = body_mm_s / 1000
    slip_m_s = body_m_s - radians_per_s * radius_m
    right = [
        [int(body_m_s >= LEAST_BODY_M_S and slip_m_s + error > MOST_SLIP * body_m_s)]
        for error in (-TOLERANCE_M_S, TOLERANCE_M_S)
    ]
    given = [response.value for response in reply.responses if response.name == "release"]
    if given in right:
        return None
    message = f"release was {given} with a slip of {slip_m_s:.2f} m/s at {body_m_s:.2f} m/s"
    return Finding("wrong brake command", message, Severity.CATASTROPHIC)
