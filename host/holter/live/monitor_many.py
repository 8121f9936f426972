"""Listening to several boards. One in trouble is named and tried again, and the rest go on."""

import time
from dataclasses import replace

from holter.assess.assessment import Assessment
from holter.assess.verdict import run_is_over
from holter.assess.verdict_counts import verdict_counts
from holter.core.errors import BenchError, HolterError
from holter.core.severity import Severity
from holter.core.target import Target
from holter.evidence.evidence import Evidence
from holter.live.board_pool import Board, BoardPool
from holter.live.diagnosis import diagnose
from holter.live.monitor import listen
from holter.live.recorder import Recorder
from holter.ports.program import port_named
from holter.sources.text.rules import SlowRuleError

_RETRY_S = 2.0
_QUIET_S = 3.0  # an agent speaks every second
_FLOOD_PAUSE_S = 0.05


class Listeners:
    """Listens to each board of a pool, and ends the run on their evidence together."""

    def __init__(self, pool: BoardPool) -> None:
        self.pool, self._settings = pool, pool.settings
        self._began_s = self._undecided_s = time.monotonic()  # when last it was undecided
        self._recorders: dict[str, Recorder] = {}

    def listen(self) -> Assessment:
        return self.pool.carry_out(self._serve, self._is_over)

    def _is_over(self, evidence: Evidence) -> bool:
        now_s, uses, duration_s = time.monotonic(), self._settings.uses, self._settings.duration_s
        is_late = duration_s is not None and now_s - self._began_s >= duration_s
        if is_late or self.pool.observer.stop.is_set():
            return True
        if any(map(_is_collecting, self._recorders.copy().values())):
            return False  # what is still on a device may hold a failure
        if uses and verdict_counts(evidence, Severity.MINOR).uses_run >= uses:
            return True
        if not run_is_over(evidence, self.pool.target, limited=bool(uses or duration_s)):
            self._undecided_s = now_s
            return False
        # A hang shows late, and the passes of other boards must not outrun it.
        return now_s - self._undecided_s >= (self._settings.silence_s or 0)

    def _serve(self, board: Board) -> None:
        while True:
            try:
                port = port_named(board.port, self._settings.baud)
                with self.pool.recording(board, port, self._settings) as recorder:
                    self._recorders[board.name] = recorder
                    self._follow(board, recorder)
                    return
            except SlowRuleError:
                raise
            except HolterError as error:
                self.pool.report(board, str(error))
            if self._settings.collect or self.pool.ending.wait(_RETRY_S):
                return

    def _follow(self, board: Board, recorder: Recorder) -> None:
        hand_over, frames = recorder.between_reads, recorder.source.frames
        may_be_quiet = self._settings.no_agent

        def between_reads() -> None:
            hand_over()
            unheard = recorder.source.frames == frames
            if not recorder.connected:
                self.pool.report(board, f"{recorder.port.label} went away")
            elif may_be_quiet or time.monotonic() - recorder.last_frame_s < _QUIET_S:
                board.trouble = ""
            elif not board.trouble:
                fell_silent = f"{recorder.port.label} fell silent"
                self.pool.report(board, str(diagnose(recorder)) if unheard else fell_silent)
            elif unheard:
                time.sleep(_FLOOD_PAUSE_S)  # or a flood would take the processor and the disk

        recorder.between_reads = between_reads
        unlimited = replace(self._settings, target=Target(), uses=None, duration_s=None)
        while True:
            try:
                listen(recorder, unlimited)
                return
            except BenchError as error:
                if self._settings.collect or recorder.source.frames != frames:
                    raise
                # The port stays open, so nothing is missed if an agent starts.
                self.pool.report(board, str(error))
                recorder.pump()
                time.sleep(_FLOOD_PAUSE_S)


def _is_collecting(recorder: Recorder) -> bool:
    return recorder.source.is_collecting and time.monotonic() - recorder.last_frame_s < _QUIET_S
