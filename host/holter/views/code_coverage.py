"""Code coverage as words, shared by the views."""

from rich.console import Group
from rich.text import Text

from holter.estimate.code_coverage import LEAST_PERCENT, CodeCoverage, Reached


def coverage_cards(coverage: CodeCoverage) -> list[tuple[str, str, str]]:
    """Return each kind with its share and its counts."""
    return [
        (kind, _share(each), f"{each.hit:,} of {each.total:,}" if each.total else "not measured")
        for kind, each in coverage.kinds.items()
    ]


def coverage_doubt(coverage: CodeCoverage) -> str:
    shortfalls = ", ".join(
        f"{_share(coverage.kinds[kind])} of {kind} (below {LEAST_PERCENT[kind]}%)"
        for kind in coverage.low
    )
    return f"The reliability is high, but the tests reached only {shortfalls}."


def coverage_summary(coverage: CodeCoverage) -> Group:
    figures = ", ".join(
        f"{kind} {share} ({counts})" if coverage.kinds[kind].total else f"{kind} {counts}"
        for kind, share, counts in coverage_cards(coverage)
    )
    lines = [Text.assemble("Code reached: ", (figures, "bold"))]
    if coverage.not_to_be_trusted:
        mark = ("NOT TO BE TRUSTED  ", "bold red")
        lines.insert(0, Text.assemble(mark, coverage_doubt(coverage)))
    return Group(*lines)


def _share(reached: Reached) -> str:
    return f"{1000 * reached.hit // reached.total / 10:g}%" if reached.total else "-"
