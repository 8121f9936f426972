"""What the doctor found out. The fields are the keys of its JSON, and None means not known."""

from dataclasses import dataclass, field
from typing import Literal

Heard = Literal["agent", "text", "garbage", "nothing"]


@dataclass
class Link:
    """How lines that were typed at the prompt came back."""

    line_bytes: int
    lines: int
    lost: int  # missing or damaged
    median_ms: float | None
    longest_ms: float | None


@dataclass
class Reset:
    """How one way of resetting showed up."""

    how: str
    result: Literal["reset", "no effect", "not available", "no answer", "not tried"]
    port_vanished: bool = False
    printed: str = ""
    cause: str | None = None  # the name of machine.reset_cause()


@dataclass
class Findings:
    """All that is known of a board so far."""

    port: str
    baud: int
    heard: Heard = "nothing"  # before anything was sent
    ctrl_c_presses: int | None = None  # that it took to reach the prompt
    was_running: bool | None = None
    board: str | None = None
    platform: str | None = None
    micropython: str | None = None
    heap_free_bytes: int | None = None
    heap_bytes: int | None = None
    link: Link | None = None
    resets: list[Reset] = field(default_factory=list)
    left: Literal["agent", "program", "prompt"] | None = None  # what runs at the end
    warnings: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        """Whether the prompt answered to the end, and a program that ran is running again."""
        return self.left is not None and not (self.was_running and self.left == "prompt")
