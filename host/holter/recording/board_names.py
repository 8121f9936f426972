"""Tells apart boards that were recorded together, since they may give no name, or the same one."""

from dataclasses import replace

from holter.evidence.evidence import Evidence, Group
from holter.evidence.history import summed
from holter.recording.file import Header


def board_group(group: Group, header: Header) -> Group:
    """Call the device NAME@BOARD, or BOARD if it gave no name. A lone recording has no board."""
    board = header.settings.board
    if board is None:
        return group
    return group._replace(device=f"{group.device}@{board}" if group.device else board)


def named_by_board(evidence: Evidence, header: Header) -> Evidence:
    if header.settings.board is None:
        return evidence
    tallies = ({board_group(group, header): tally} for group, tally in evidence.tallies.items())
    failures = [replace(each, group=board_group(each.group, header)) for each in evidence.failures]
    heaps = [
        boot._replace(device=board_group(Group(boot.device), header).device)
        for boot in evidence.heaps
    ]
    return replace(evidence, tallies=summed(*tallies), failures=failures, heaps=heaps)
