"""Runs under a plan, with the device's outcomes drawn at random and the verdict's own code.

The user is as eager as can be. They look at every stop and take any certificate that shows. If the
plan fails, they leave out each board in turn, ask for a slightly lower target, and go on testing.
"""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from estimate.samples import CRITICAL, LINE, fail_step, line_passed
from holter.assess.plan_progress import share_uses
from holter.assess.target_status import Result, TargetStatus
from holter.assess.verdict import run_is_over
from holter.core.target import Target
from holter.evidence.evidence import Evidence, Group, Origin
from holter.evidence.tally import Ending, UseOutcome
from holter.recording.settings import Settings
from holter_hil.driving.planning import plan_for, share_is_drawn


def uses(passed, failed=0, severity=CRITICAL):
    tally = line_passed(passed)
    if failed:
        fail_step(tally, LINE.arcs[0], count=failed, severity=severity)
        tally.uses[UseOutcome(Ending.FATAL, severity)] += failed
    return tally


def drawn_for(share):
    return Group(origin=Origin.DRAWN, plan=share)


def evidence_of(tallies):
    evidence = Evidence(LINE)
    evidence.tallies.update(tallies)
    return evidence


def simulated_run(target, allowed, boards, stops, random):
    """Return whether firmware exactly at the target got a certificate, and the plan's failures.

    The run is stopped and resumed about `stops` times, and its boards differ in speed.
    """
    plan = plan_for(target, allowed, None, boards, Path())
    shares = [replace(plan, share=number) for number in range(boards)]
    fails = [random.random(share_uses(share)) > target.reliability for share in shares]
    done, speeds = [0] * boards, random.uniform(0.1, 1, boards)
    evidence, working = evidence_of({}), list(range(boards))
    certified = False
    while working and not (certified or run_is_over(evidence, target, limited=False)):
        board = working[random.integers(len(working))]
        ahead = fails[board][done[board] :]
        until_stop = random.geometric(1 / (1 + speeds[board] * len(fails[board]) / (stops or 1e-9)))
        until_failure = np.argmax(ahead) + 1 if ahead.any() else len(ahead)
        batch = ahead[: min(until_stop, until_failure)]
        done[board] += len(batch)
        tally = evidence.tallies[drawn_for(shares[board])]
        tally.add(uses(int((~batch).sum()), int(batch.sum())))
        if until_stop < until_failure:
            tally.uses[UseOutcome(Ending.CUT)] += 1
            shares[board] = _resumed(shares[board])
        if share_is_drawn(shares[board], evidence):
            working.remove(board)
        certified = _certifies(evidence, target)
    failures = sum(int(each.sum()) for each in fails)
    return certified or _second_chance(evidence, target, random), failures


def _resumed(share):
    header = json.dumps(Settings(share.target, plan=share).to_dict())
    return plan_for(Target(), None, Settings.from_dict(json.loads(header)), 1, Path())


def _certifies(evidence, target):
    return TargetStatus(evidence, target).result is Result.CERTIFIED


def _second_chance(evidence, target, random):
    tallies = evidence.tallies
    subsets = [{group: tallies[group] for group in tallies if group != out} for out in tallies]
    more = round(20 / (1 - target.reliability))
    failed = random.binomial(more, 1 - target.reliability)
    longer = {**tallies, drawn_for(None): uses(more - failed, failed)}
    lower = replace(target, reliability=target.reliability - 1e-9)
    tries = (evidence_of(each) for each in (*subsets, longer))
    return _certifies(evidence, lower) or any(_certifies(each, target) for each in tries)
