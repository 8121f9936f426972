"""Tells apart boards that were recorded together, since they may give no name, or the same one."""

from dataclasses import replace

from holter.evidence.evidence import Evidence, Group
from holter.evidence.history import summed
from holter.recording.file import Header


def named_by_board(evidence: Evidence, header: Header) -> Evidence:
    """Call each device NAME@BOARD, or BOARD if it gave no name. A lone recording has no board."""
    board = header.settings.get("board")
    if not isinstance(board, str):
        return evidence

    def named(group: Group) -> Group:
        return group._replace(device=f"{group.device}@{board}" if group.device else board)

    return replace(
        evidence,
        tallies=summed(*({named(group): tally} for group, tally in evidence.tallies.items())),
        failures=[replace(each, group=named(each.group)) for each in evidence.failures],
    )
