"""What the rules made of the text, as JSON and in words."""

from collections.abc import Iterator
from typing import Any

from holter.assess.wording import one_line
from holter.core.text import counted
from holter.evidence.evidence import Evidence
from holter.evidence.rule_counts import RuleCounts

SHAPES_SHOWN = 10


def rules_dict(counts: RuleCounts) -> dict[str, Any]:
    shapes = counts.shapes.most_common(SHAPES_SHOWN)
    return {
        "file": counts.name,
        "hash": counts.digest,
        "matched": [
            {"line": line, "match": pattern, "lines": counts.matched[index]}
            for index, (line, pattern) in enumerate(counts.rules)
        ],
        "unmatched_lines": counts.unmatched,
        "unmatched_shapes": [{"shape": shape, "lines": lines} for shape, lines in shapes],
    }


def error_line_warnings(evidence: Evidence) -> Iterator[str]:
    """Say that "0 failures" leaves out the firmware's own errors, and give the rule for them."""
    if lines := evidence.error_lines.total():
        looks, them = ("looks like an error", "it") if lines == 1 else ("look like errors", "them")
        rule = f"{{ match = '{'|'.join(sorted(evidence.error_lines))}', failure = 'critical' }}"
        how = f"give --rules rules.toml, with this in that file: lines = [{rule}]"
        if evidence.rule_counts:
            how = f"add this rule to the file of --rules: {rule}"
        yield f"Not counted: {counted(lines, 'line')} that {looks}. To count {them}, {how}"


def idle_rule_warnings(evidence: Evidence) -> Iterator[str]:
    for counts in evidence.rule_counts.values():
        for index, (line, pattern) in enumerate(counts.rules):
            if not counts.matched[index]:
                yield f"{counts.name}:{line}: the rule '{one_line(pattern, 80)}' matched no line."
