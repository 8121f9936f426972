"""How the link has behaved. None of it is held against the firmware."""

from dataclasses import dataclass, fields

NEARLY_FULL = 0.8


@dataclass
class LinkHealth:
    """How many events arrived from the device, and how many were lost in each way."""

    events: int = 0
    lost_at_device: int = 0  # the ring was full
    lost_on_wire: int = 0  # sent, never received, and no longer held by the device
    lost_in_reset: int = 0  # known to have been in the ring; a reset may wipe more
    lost_in_journal: int = 0  # it was full
    gaps: int = 0  # places in the stream where events are, or may be, missing
    corrupt_frames: int = 0
    repeated_events: int = 0  # received again, and counted once
    reboots: int = 0
    disconnects: int = 0
    bytes_received: int = 0
    peak_bytes_per_s: float = 0.0  # in the busiest two seconds
    peak_line_load: float = 0.0  # that, as a share of the baud rate; 0 where none limits the line
    peak_ring_load: float = 0.0  # the fullest that the device's ring was seen to be

    @property
    def lost(self) -> int:
        return self.lost_at_device + self.lost_on_wire + self.lost_in_reset + self.lost_in_journal

    def add(self, other: "LinkHealth") -> None:
        for name in (field.name for field in fields(self)):
            ours, theirs = getattr(self, name), getattr(other, name)
            setattr(self, name, max(ours, theirs) if name.startswith("peak_") else ours + theirs)
