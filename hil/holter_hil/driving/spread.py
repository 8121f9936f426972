"""One run spread over several identical boards.

Failing uses end later than passing ones. So the run ends only when no use is in flight: the verdict
is then on every use that was begun, and not on the quickest. Under a plan, each board draws its
own share and no more, so neither a board's speed nor its failures decide whose uses count.
"""

import hashlib
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from types import FunctionType

from holter.assess.admission import builds_of
from holter.assess.assessment import Assessment
from holter.assess.verdict import run_is_over
from holter.assess.verdict_counts import verdict_counts
from holter.core.errors import BenchError, InputError
from holter.core.severity import Severity
from holter.evidence.evidence import Evidence, Origin
from holter.live.board_pool import Board, BoardPool
from holter.live.recorder import Recorder
from holter.live.session import cut_short
from holter.recording.file import Header
from holter_hil.bench import Bench
from holter_hil.bench_settings import bench_settings
from holter_hil.driving.harness import Harness
from holter_hil.driving.planning import share_is_drawn, shares_of
from holter_hil.generating.campaign import Campaign, covering_plan
from holter_hil.generating.kinds import Programme, checked_kind
from holter_hil.serving import serving
from holter_hil.virtual.board import started_with_probe
from holter_hil.virtual.stepped_port import port_for

Benches = Bench | Sequence[Bench] | Callable[[str], Bench] | None
_IDLE_S = 0.02
_GATHER_S = 5.0  # for all boards to name their builds, before any use
_STOP_GRACE_S = 5.0  # beyond the time-out, for the uses in flight at Ctrl-C


def benches_of(bench: Benches, ports: Sequence[str]) -> list[Bench]:
    """Return a bench for each port, in their order."""
    if bench is None or isinstance(bench, Bench):
        if bench and bench.oracle and len(ports) > 1:
            raise InputError("each board needs its own oracle: give a Bench for each, or a factory")
        return [bench or Bench()] * len(ports)
    benches = [_made(bench, port) for port in ports] if callable(bench) else list(bench)
    if len(benches) != len(ports):
        raise InputError(f"give a Bench for each port: {len(ports)}, not {len(benches)}")
    objects = [b.oracle for b in benches if b.oracle and not isinstance(b.oracle, FunctionType)]
    if len({id(getattr(each, "__self__", each)) for each in objects}) < len(objects):
        raise InputError("boards share one oracle, and so its memory: make one for each")
    return benches


def _made(factory: Callable[[str], Bench], port: str) -> Bench:
    with serving(port):
        return factory(port)


def board_seeds(seed: int, boards: Sequence[str], resumed: Mapping[str, Header]) -> dict[str, int]:
    """Give each board a seed of its own. Not seed + 1, which the user's next run may well have."""
    begun = {name: header.settings.seed for name, header in resumed.items()}
    seeds = {name: seed if own is None else own for name, own in begun.items()}
    number = 0
    for name in boards:
        while name not in seeds:
            number += 1
            derived = int.from_bytes(hashlib.sha256(f"{seed}/board {number}".encode()).digest()[:6])
            if derived not in seeds.values():
                seeds[name] = derived
    return seeds


def _uses_run(board: Board) -> int:
    return verdict_counts(board.evidence, Severity.MINOR).uses_run if board.evidence else 0


class Spread:
    """Shares the uses of one run among the boards of a pool."""

    def __init__(self, pool: BoardPool, benches: Mapping[str, Bench]) -> None:
        self._pool, self._benches, self._most_uses = pool, benches, pool.settings.uses
        self._seeds = board_seeds(pool.settings.seed or 0, list(benches), pool.folder.resumed)
        self._shares = shares_of(pool.settings.plan, pool.folder)
        self._merged = merged = pool.evidence()
        plan = covering_plan(merged.model, merged.profile) if pool.settings.covers else []
        chosen = merged.total(Origin.CHOSEN)
        self._covering = deque(plan[chosen.passed_uses + chosen.failed_uses :])
        self._gathered_s = time.monotonic() + _GATHER_S
        self._cut_off_s: float | None = None
        self._lock = threading.Lock()  # for all below
        self._uses = {b.name: _uses_run(b) for b in pool.counted}  # and those in flight
        self._builds = dict.fromkeys(builds_of(merged), "the earlier recordings")
        self._attached: set[str] = set()
        self._in_flight: set[str] = set()
        self._paused = True
        self._drawn: set[str] = set()  # the boards that have drawn their shares of the plan
        self._closing = False  # the plan is drawn, and only the model is still to be covered
        for board in pool.boards:
            self._note_share(board)

    def run(self) -> Assessment:
        assessment = self._pool.carry_out(self._serve, self._is_over)
        verdict = assessment.verdict
        if self._shares and verdict and verdict.uses_left:
            for board in self._pool.boards:
                if board.trouble and board.name not in self._drawn:
                    raise self._unfinished(board, assessment)
        return assessment

    def _unfinished(self, board: Board, assessment: Assessment) -> BenchError:
        cure = "mend it and begin anew" if self._is_lost(board) else "mend it, and --resume"
        cause = f"board {board.name} has not drawn its share of the plan: {cure}"
        error = BenchError(f"{cause}. It {board.trouble}")
        error.assessment = cut_short(assessment, f"by a bench error: {cause}")
        return error

    def _is_lost(self, board: Board) -> bool:
        """Whether it ended with no recording, so that its share can never be drawn."""
        return board.has_ended and not self._pool.folder.recording(board.name).exists()

    def _is_over(self, evidence: Evidence) -> bool:
        self._merged, now_s = evidence, time.monotonic()
        if self._pool.observer.stop.is_set() and self._cut_off_s is None:
            timeout_s = max(bench.timeout_s for bench in self._benches.values())
            self._cut_off_s = now_s + timeout_s + _STOP_GRACE_S
        with self._lock:
            if self._cut_off_s is not None:
                return not self._in_flight or now_s > self._cut_off_s
            gathered = all(b.name in self._attached or b.has_ended for b in self._pool.boards)
            if not gathered and now_s < self._gathered_s:
                return False
            if self._in_flight:
                # A verdict that wavers must not let new uses begin before the slow ones are in.
                self._paused = self._paused or self._is_decided(evidence)
                return False
            evidence = self._pool.evidence()
            self._paused = self._is_spent() or self._is_decided(evidence)
            working = {board.name for board in self._pool.boards if not board.has_ended}
            if self._shares and working <= self._drawn and not self._paused:
                plan = verdict_counts(evidence, self._pool.target.severity).plan
                self._merged, self._closing = evidence, bool(plan and plan.is_drawn)
                self._paused = not self._closing
            return self._paused

    def _is_decided(self, evidence: Evidence) -> bool:
        if self._shares and any(map(self._is_lost, self._pool.boards)):
            return True
        return run_is_over(evidence, self._pool.target, limited=bool(self._most_uses))

    def _is_spent(self) -> bool:
        return self._most_uses is not None and sum(self._uses.values()) >= self._most_uses

    def _serve(self, board: Board) -> None:
        bench, seed = self._benches[board.name], self._seeds[board.name]
        model, profile = self._merged.model, self._merged.profile
        campaign = Campaign(model, profile, seed, False, covers_later=self._pool.target.asks)
        shared = self._pool.settings
        programme = Programme(campaign, checked_kind(shared.kind), shared.target.asks)
        own = replace(shared, seed=seed, run_seed=shared.seed, plan=self._shares.get(board.name))
        own = bench_settings(bench, board.port, own)
        if bench.oracle:  # each board has an oracle of its own, but together they are one bench
            first = bench_settings(next(b for b in self._benches.values() if b.oracle), "", shared)
            own = replace(own, oracle_name=first.oracle_name, oracle_sha256=first.oracle_sha256)
        with (
            serving(board.port),
            started_with_probe(board.port, own.clock) as (name, probe),
            self._pool.recording(board, port_for(name, own.baud, probe), own) as recorder,
        ):
            harness = Harness(recorder, bench, probe)
            harness.attach()
            self._join(board, recorder)
            while True:
                if self._claim_use(board):
                    try:
                        self._run_use(harness, campaign, programme)
                    finally:
                        self._release(board, recorder)
                elif recorder.port.is_stepped:  # its time need not pass while it has no use
                    time.sleep(_IDLE_S)
                    recorder.pump(0)
                else:
                    recorder.pump()

    def _join(self, board: Board, recorder: Recorder) -> None:
        description = recorder.builder.tracker.description
        with self._lock:
            self._builds.setdefault(description.build if description else "", board.name)
            if len(self._builds) > 1:
                builds = ", ".join(f"{build!r} on {where}" for build, where in self._builds.items())
                raise InputError(f"the boards of one run need the same build, not {builds}")
            self._attached.add(board.name)

    def _note_share(self, board: Board) -> None:
        share = self._shares.get(board.name)
        if share and board.evidence and share_is_drawn(share, board.evidence):
            self._drawn.add(board.name)

    def _claim_use(self, board: Board) -> bool:
        with self._lock:
            if self._paused or self._pool.observer.stop.is_set() or self._is_spent():
                return False
            if board.name in self._drawn and not self._closing:
                return False
            self._uses[board.name] += 1
            self._in_flight.add(board.name)
            return True

    def _run_use(self, harness: Harness, campaign: Campaign, programme: Programme) -> None:
        number = harness.next_use
        with self._lock:
            arcs = self._covering.popleft() if self._covering else None
        if arcs is None:
            use = (campaign.closing_use if self._closing else programme.use)(number, self._merged)
            assert use  # random and steered uses never run out
            harness.run_use(*use)
            return
        try:
            harness.run_use(campaign.aimed(number, arcs), Origin.CHOSEN)
        finally:
            if harness.next_use == number:  # the bench spoiled it
                self._covering.append(arcs)

    def _release(self, board: Board, recorder: Recorder) -> None:
        self._pool.hand_over(board, recorder)
        with self._lock:
            self._uses[board.name] = _uses_run(board)
            self._note_share(board)
            self._in_flight.discard(board.name)
