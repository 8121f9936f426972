"""A table of rates, `from,to,rate`, and which of its states are down."""

import re
from collections.abc import Sequence
from pathlib import Path

from holter.core.errors import InputError
from holter.core.text import counted
from holter.studies.redundancy.chain import RateChain
from holter.tables.columns import Layout
from holter.tables.doubts import Doubt, amount
from holter.tables.encoding import Warn
from holter.tables.names import folded, quoted, suggestion
from holter.tables.numbers import NumberReader
from holter.tables.selection import Selection
from holter.tables.table import Table, open_table

MAX_STATES, MAX_ROWS = 5000, 200_000
LEAST_RATE, MOST_RATE = 1e-20, 1e12

_PER_HOUR = re.compile(r"((1? ?/ ?|per )?(h|hrs?|hours?)(\^?-1|⁻¹)?)?")
_OTHER_UNIT = re.compile(
    r"\b(fits?|fpmh|s|sec|second|min|minute|d|day|week|month|y|yr|year|million)s?\b|10\^|1e|000"
)
_DOUBTS = (
    Doubt(
        "(rate|time)?units?|per",
        "rates are read as per hour",
        lambda text, _: bool(_OTHER_UNIT.search(text.lower())),
        cure="give every rate per hour",
    ),
    Doubt(
        "coverage|multiplier|factor|quantity|qty",
        "it may multiply the rate",
        lambda text, _: amount(text.rstrip("%")) not in (None, 100 if "%" in text else 1),
        cure="multiply the rates by it",
    ),
)
_LAYOUT = Layout("table of rates", ("from", "to", "rate"), (), _DOUBTS)


def check_rate(rate: float, what: str) -> float:
    if not LEAST_RATE <= rate <= MOST_RATE:
        raise ValueError(f"{what} must lie between {LEAST_RATE:g} and {MOST_RATE:g}, not {rate:g}")
    return rate


def read_rates(
    path: Path,
    down: Sequence[str],
    warn: Warn,
    sheet: str | None = None,
    selection: Selection | None = None,
) -> tuple[list[str], RateChain]:
    """Return the names of the states, the start first, and the chain."""
    table = open_table(path, [_LAYOUT], warn, sheet, selection)
    if not _PER_HOUR.fullmatch(table.unit("rate")):
        raise table.error(f"rates must be per hour, not {quoted(table.unit('rate'))}")
    names, rates = _rows(table)
    chosen = _down_states(names, down, path)
    chain = RateChain(rates, [name in chosen for name in names])
    if unreached := sorted(set(range(len(names))) - set(chain.reached)):
        table.warn(
            f"{counted(len(unreached), 'state')} cannot be reached from the start,"
            f" {quoted(names[0])}, such as {quoted(names[unreached[0]])}"
        )
    if stuck := [s[0] for s in chain.closed_classes if len(s) == 1 and not chain.down[s[0]]]:
        table.warn(f"{quoted(names[stuck[0]])} counts as up and is never left; is it misspelt?")
    if chain.down[0]:
        table.warn(f"the start, {quoted(names[0])}, is down; the first row's 'from' is the start")
    return names, chain


def _rows(table: Table) -> tuple[list[str], dict[tuple[int, int], float]]:
    numbers = NumberReader(table.delimiter)
    states: dict[str, int] = {}
    spellings: dict[str, str] = {}
    rates: dict[tuple[int, int], float] = {}
    for count, (line, (source, target, text)) in enumerate(table, 1):
        if not (source and target and text):
            raise table.error("a row needs a 'from', a 'to' and a 'rate'", line)
        for name in (source, target):
            if name not in states and (like := spellings.setdefault(folded(name), name)) != name:
                table.warn(f"{quoted(name)} and {quoted(like)} are taken as two states", line)
            states.setdefault(name, len(states))
        if len(states) > MAX_STATES or count > MAX_ROWS:
            raise table.error(f"the limit is {MAX_STATES:,} states and {MAX_ROWS:,} rows", line)
        if source == target:
            table.warn("a rate from a state to itself changes nothing, and is left out", line)
            continue
        pair = states[source], states[target]
        if pair in rates:
            table.warn("two rows join the same states; their rates are added", line)
        try:
            if rate := numbers.number(text):
                rates[pair] = rates.get(pair, 0.0) + check_rate(rate, "a rate that is not 0")
        except ValueError as error:
            raise table.error(error, line) from None
    if not rates:
        raise table.error("the table has no rate above 0")
    return list(states), rates


def _down_states(names: Sequence[str], asked: Sequence[str], path: Path) -> set[str]:
    known, chosen = set(names), set[str]()
    for text in asked:  # a state's own name may hold a comma
        for name in [text] if text in known else map(str.strip, text.split(",")):
            if name not in known:
                raise InputError(f"there is no state {quoted(name)}{suggestion(name, names)}", path)
            chosen.add(name)
    if chosen:
        return chosen
    plain = {name for name in names if folded(name) in ("down", "failed")}
    doubtful = [name for name in names if re.search("down|fail", folded(name))]
    if not plain or len(doubtful) > len(plain):
        shown = ", ".join(map(quoted, names[:8])) + ", ..." * (len(names) > 8)
        raise InputError(f"say which states are down with --down A,B; the states are {shown}", path)
    return plain
