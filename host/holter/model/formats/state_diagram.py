"""State diagrams in Mermaid and PlantUML, whose syntax mostly agrees.

Every line is read, or is known to be about looks alone, or is an error.
"""

import html
import re
from collections.abc import Iterator

from holter.model.formats.diagram import DOT_MARK, TOP, Arrow, Diagram, Line
from holter.tables.names import quoted

_ID = r'\[\*\]|[\w.]*\[H\*?\]|"[^"]+"|[\w.]++'
_STYLE = r"(?::::[\w-]++)?"
_SHAFT = r"-++(?:\[[^]]*\])?(?:up?|do?(?:wn)?|le?(?:ft)?|ri?(?:ght)?)?(?:\[[^]]*\])?-*+"
_ARROW = re.compile(
    rf"(?P<left>{_ID}){_STYLE}\s*+(?:{_SHAFT}>|(?P<back><){_SHAFT})\s*+(?P<right>{_ID}){_STYLE}"
    r"\s*+(?::(?P<label>.*)|;)?"
)
_STATE = re.compile(
    rf"state\s++(?P<first>{_ID})(?:\s++as\s++(?P<second>{_ID}))?{_STYLE}"
    r"(?:\s*+(?:(?:<<|\[\[)(?P<kind>[\w *]+)(?:>>|\]\])|#[^\s{]++))*+"
    r"\s*+(?:(?P<opens>\{)\s*+(?P<closes>\})?|:(?P<text>.*))?",
    re.IGNORECASE,
)
_DESCRIPTION = re.compile(rf"(?P<state>{_ID}){_STYLE}\s*+(?::(?P<text>.*)|;)?")
_LOOKS = re.compile(
    r"(?:direction|classDef|class|style|click|hide|show|scale|skinparam|title|caption|header"
    r"|footer|mainframe|note|!theme|!pragma|set separator)\s.*"
    r"|(?:left to right|top to bottom) direction|acc(?:Title|Descr)\s*:.*",
    re.IGNORECASE,
)
_LONG_LOOKS = {  # how such a passage opens, and how it closes
    r'note\s(?:[^:"]|::)*': r"end ?note",
    r"(?:skinparam\b.*|accDescr\s*)\{": r".*\}",
    r"<style>": r".*</style>",
    r"legend(?: \w+)*": r"end ?legend",
    r"title|(?:\w+ )?(?:header|footer)": r"end ?(?:title|header|footer)",
}
_CONCURRENT = "a usage model is in one state at a time; draw the combinations as states"
_HISTORY = "a history state cannot be read: a usage model does not remember where it has been"
_BORDER_POINTS = ("entrypoint", "exitpoint", "inputpin", "outputpin", "expansion")


def shown_text(text: str) -> str:
    """Return a label as it is drawn, on one line."""
    text = " ".join(re.sub(r"<br ?/?>|\\[nlr]", " ", text).split())
    return re.sub(r"&?#(\w{1,8});", _character, text)


def _character(code: re.Match[str]) -> str:
    if code[1].isdecimal() and 0 < int(code[1]) < 0xD800:
        return chr(int(code[1]))
    entity = f"&#{code[1]};" if code[1].isdecimal() else f"&{code[1]};"
    return code[0] if html.unescape(entity) == entity else html.unescape(entity)


class StateDiagramReader:
    """Reads the lines between a diagram's heading and its end, with the comments taken out."""

    def __init__(self, diagram: Diagram, is_mermaid: bool) -> None:
        self._diagram = diagram
        self._is_mermaid = is_mermaid
        self._open: list[tuple[str, int]] = [(TOP, 0)]
        self._declared_in: dict[str, str] = {}
        self._moved: dict[str, int] = {}
        self._start_points: set[str] = set()
        self._last_named = TOP

    def read(self, lines: list[Line]) -> None:
        diagram, rest = self._diagram, iter(lines)
        for line, text in rest:
            if arrow := _ARROW.fullmatch(text):
                self._arrow(arrow, line)
            elif state := _STATE.fullmatch(text):
                self._state(state, line)
            elif text == "}" and len(self._open) > 1:
                self._open.pop()
            elif text == "{" and diagram.lines:  # Mermaid lets it stand below `state NAME`
                self._open_block(self._last_named, line)
            elif re.fullmatch(r"--+|\|\|+", text):
                diagram.findings.error(f"concurrent regions cannot be read: {_CONCURRENT}", line)
            elif not self._skip_looks(text, line, rest):
                self._other(text, line)
            if len(diagram.findings.errors) > 100:
                break
        for block, line in self._open[1:]:
            diagram.findings.error(f"the '{{' of {quoted(block)} is never closed", line)
        for moved, line in self._moved.items():
            if moved not in self._declared_in:
                cause = f"{quoted(moved)} is named in several blocks; as Mermaid draws it, it is"
                diagram.findings.warn(f"{cause} within {quoted(diagram.parents[moved])}", line)

    def _skip_looks(self, text: str, line: int, rest: Iterator[Line]) -> bool:
        for opening, closing in _LONG_LOOKS.items():
            if re.fullmatch(opening, text, re.IGNORECASE):
                if not any(re.fullmatch(closing, each, re.IGNORECASE) for _, each in rest):
                    self._diagram.findings.error(f"{quoted(text)} is never closed", line)
                return True
        return bool(_LOOKS.fullmatch(text))

    def _other(self, text: str, line: int) -> None:
        if described := _DESCRIPTION.fullmatch(text):
            self._named(described["state"], line)
            self._description(described["text"], line)
        elif text.startswith("!"):
            cause = f"{quoted(text)} is not run, and no other file is read; paste in what it adds"
            self._diagram.findings.error(cause, line)
        else:
            cause = f"cannot read {quoted(text)} as part of a state diagram; an arrow is written"
            self._diagram.findings.error(f"{cause} `Idle --> Busy : stimulus`", line)

    def _description(self, text: str | None, line: int) -> None:
        event = re.match(r"\s*(?:on\s+)?(\w+)[^/]*/", text or "", re.IGNORECASE)
        if event and not re.match(r"(?:on_?)?(?:entry|enter|exit|do$)", event[1], re.IGNORECASE):
            cause = f"{quoted((text or '').strip())} is taken as a description; if it is a step,"
            self._diagram.findings.warn(f"{cause} draw an arrow from the state to itself", line)

    def _arrow(self, found: re.Match[str], line: int) -> None:
        source, target = (self._named(found[side], line) for side in ("left", "right"))
        if found["back"]:
            source, target = target, source
        if "hidden" in found.string[found.end("left") : found.start("right")]:
            return  # it only guides the layout
        if source == DOT_MARK == target:
            self._diagram.findings.error("this arrow joins no state", line)
        elif source == DOT_MARK:
            self._declare(target, line)
        if re.search(r";\s*+\S+\s*+-->", found["label"] or ""):
            self._diagram.findings.error("put each arrow on a line of its own", line)
        label = shown_text(found["label"] or "")
        self._diagram.add(Arrow(source, label, target, line, self._open[-1][0]))

    def _state(self, found: re.Match[str], line: int) -> None:
        diagram, kind = self._diagram, (found["kind"] or "").strip().lower()
        name, written = found["first"], found["second"] or found["first"]
        if written.startswith('"') and not name.startswith('"'):
            name, written = written, name
        if kind == "start":
            self._start_points.add(written)
            return
        state = self._named(written, line)
        self._declare(state, line)
        if found["second"]:
            diagram.names[state] = shown_text(name.strip('"'))
        self._description(found["text"], line)
        if kind == "choice":
            diagram.choice_points.add(state)
        elif kind == "end":
            diagram.add(Arrow(state, "", DOT_MARK, line, self._open[-1][0]))
        elif kind in ("fork", "join"):
            diagram.findings.error(f"a {kind} cannot be read: {_CONCURRENT}", line)
        elif kind.startswith("history"):
            diagram.findings.error(_HISTORY, line)
        elif kind.startswith(_BORDER_POINTS):
            cause = f"<<{found['kind']}>> is not read; draw the arrow straight to the inner state"
            diagram.findings.error(cause, line)
        if found["opens"] and not found["closes"]:
            self._open_block(state, line)

    def _open_block(self, state: str, line: int) -> None:
        self._diagram.check_depth(len(self._open), line)
        self._open.append((state, line))

    def _named(self, written: str, line: int) -> str:
        """Note a mention. PlantUML nests a state where it is first named, and Mermaid last."""
        diagram, state, block = self._diagram, written.strip('"'), self._open[-1][0]
        if state == DOT_MARK or state in self._start_points:
            return DOT_MARK
        self._last_named = state
        if state.endswith(("[H]", "[H*]")):
            diagram.findings.error(_HISTORY, line)
        elif "." in state and not self._is_mermaid:
            cause = f"a path such as {quoted(state)} is not read; name the inner state alone"
            diagram.findings.error(cause, line)
        if state not in diagram.lines:
            diagram.lines[state], diagram.parents[state] = line, block
        is_free = self._is_mermaid and state not in self._declared_in
        if is_free and diagram.parents[state] != block and self._can_hold(block, state):
            diagram.parents[state], self._moved[state] = block, line
        return state

    def _can_hold(self, block: str, state: str) -> bool:
        return block != TOP and state not in self._diagram.outwards(block)

    def _declare(self, state: str, line: int) -> None:
        """`state NAME` or `[*] --> NAME` in a block settles that the state belongs there."""
        block = self._open[-1][0]
        if not self._can_hold(block, state):
            return
        first = self._declared_in.setdefault(state, block)
        if first == block:
            self._diagram.parents[state] = block
        elif block not in self._diagram.outwards(first):
            cause = f"{quoted(state)} is in both {quoted(first)} and {quoted(block)}; rename one"
            self._diagram.findings.error(cause, line)
