"""What a diagram shows, whether it was written in Mermaid, PlantUML or DOT."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from holter.core.errors import InputError
from holter.model.draft import Findings
from holter.model.usage import ArcDetails

DOT_MARK = "[*]"  # the black dot: a start as an arrow's source, and an end as its target
TOP = ""  # stands for the whole diagram, as the parent of the states that are not nested

MAX_DEPTH = 50
MAX_ARROWS = 200_000
MAX_LINE_CHARACTERS = 10_000

Line = tuple[int, str]  # its number in the file, and its text


class Arrow(NamedTuple):
    """An arrow between two ids. `block` tells whose start or end a DOT_MARK is."""

    source: str
    label: str
    target: str
    line: int
    block: str = TOP
    details: ArcDetails | None = None


@dataclass
class Diagram:
    """States by their ids, and the arrows between them."""

    findings: Findings
    arrows: list[Arrow] = field(default_factory=list)
    lines: dict[str, int] = field(default_factory=dict)  # where each state is first named
    names: dict[str, str] = field(default_factory=dict)  # if a state is not shown by its id
    parents: dict[str, str] = field(default_factory=dict)
    choice_points: set[str] = field(default_factory=set)

    def name(self, state: str) -> str:
        return self.names.get(state) or state

    def error(self, cause: str, line: int | None) -> InputError:
        return InputError(cause, self.findings.path, line)

    def add(self, arrow: Arrow) -> None:
        self.arrows.append(arrow)
        self.check_size(len(self.arrows), arrow.line)

    def check_size(self, arrow_count: int, line: int | None) -> None:
        if arrow_count > MAX_ARROWS:
            raise self.error(f"a diagram may stand for at most {MAX_ARROWS:,} arcs", line)

    def check_depth(self, depth: int, line: int | None) -> None:
        if depth > MAX_DEPTH:
            raise self.error(f"this is nested more than {MAX_DEPTH} deep, or within itself", line)

    def outwards(self, state: str) -> Iterator[str]:
        """Yield the state, and then each one that holds it."""
        depth = 0
        while state != TOP:
            self.check_depth(depth, self.lines.get(state))
            yield state
            state, depth = self.parents.get(state, TOP), depth + 1
