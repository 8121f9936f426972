"""Several boards at once.

Each board has a thread, and only that thread touches its recorder. It hands over copies of its
evidence, which are merged. A bench error drops one board; any other error ends the whole run.
The final figures are merged as a later analysis of the folder will merge them.
"""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from holter.assess.assessment import Assessment
from holter.assess.figures import assess
from holter.core.errors import BenchError, InputError
from holter.evidence.evidence import Evidence
from holter.fleet.load import load_evidence
from holter.live.folder import Folder
from holter.live.recorder import Recorder
from holter.live.session import (
    STOPPED,
    Observer,
    StoppedError,
    close_recording,
    cut_short,
    evidence_so_far,
    never_begun,
    open_recorder,
    require_same_run,
)
from holter.ports.port import Port
from holter.recording.board_names import named_by_board
from holter.recording.copies import distinct_recordings
from holter.recording.file import Header, RecordingReader
from holter.recording.judging import model_of
from holter.recording.settings import Settings

_LOOK_S = 0.1
_COPY_S = 0.25
_WORK_PER_LOOK = 5  # the boards get at least this many times the time that a look takes
_CLOSE_WAIT_S = 10.0


@dataclass
class Board:
    """One board of a pool, and how it is doing."""

    name: str
    port: str
    evidence: Evidence | None = None  # a copy, which nobody changes
    trouble: str = ""  # at present
    is_recording: bool = False
    has_ended: bool = False


class BoardPool:
    """Records each board on a thread of its own, and merges their evidence."""

    def __init__(self, folder: Folder, header: Header, observer: Observer) -> None:
        self.folder, self.observer = folder, observer
        self.settings, self.target = header.settings, header.settings.target
        self.boards = [Board(name, port) for name, port in folder.ports.items()]
        self.ending = threading.Event()
        self._header = header
        self._model = model_of(header, folder.path)
        self._error: BaseException | None = None
        self._warnings: dict[tuple[str, str], None] = {}
        # Recordings of ports that are not given this time still count.
        absent = [Board(name, "") for name in folder.resumed if name not in folder.ports]
        self.counted = sorted([*self.boards, *absent], key=lambda b: folder.recording(b.name))
        for board in self.counted:
            if board.name in folder.resumed:
                require_same_run(RecordingReader(folder.recording(board.name)), header)
                board.evidence = load_evidence([folder.recording(board.name)])

    def evidence(self) -> Evidence:
        merged = Evidence(self._model, self._header.profile, warnings=list(self._model.warnings))
        for board in self.counted:
            if evidence := board.evidence:
                merged.add(evidence)
        merged.warnings += [f"board {name}: {trouble}" for name, trouble in self._warnings.copy()]
        return merged

    def report(self, board: Board, trouble: str) -> None:
        board.trouble = trouble
        if trouble:
            self._warnings[board.name, trouble] = None

    def hand_over(self, board: Board, recorder: Recorder) -> None:
        board.evidence = named_by_board(evidence_so_far(recorder), recorder.header)

    @contextlib.contextmanager
    def recording(self, board: Board, port: Port, settings: Settings) -> Iterator[Recorder]:
        """Record a board, on its thread. A read raises `StoppedError` once the run is ending."""
        path, ours = self.folder.recording(board.name), self._header
        settings = replace(settings, board=board.name)
        header = Header(ours.model_toml, ours.profile, ours.driven, settings)
        try:
            with open_recorder(port, self.folder.destination(board.name), header) as taken:
                board.is_recording = True
                taken.between_reads = self._between_reads(board, taken)
                try:
                    yield taken
                finally:
                    self.hand_over(board, taken)  # in case the disk is full
                    board.evidence = named_by_board(close_recording(taken), taken.header)
        finally:
            board.is_recording = False
            if self.folder.holds_earlier_run or not path.exists():  # it held nothing
                board.evidence = None

    def carry_out(
        self, work: Callable[[Board], None], is_over: Callable[[Evidence], bool]
    ) -> Assessment:
        """Do the work for each board, until all have ended or `is_over` says so."""
        self.folder.make()
        threads = [
            threading.Thread(target=self._serve, args=(board, work), name=board.name, daemon=True)
            for board in self.boards
        ]
        try:
            for thread in threads:
                thread.start()
            self._watch(is_over)
        finally:
            self.ending.set()
            deadline_s = time.monotonic() + _CLOSE_WAIT_S
            for thread in filter(threading.Thread.is_alive, threads):
                thread.join(max(0.0, deadline_s - time.monotonic()))
        if self._error:
            raise self._error
        return self._final_figures()

    def _serve(self, board: Board, work: Callable[[Board], None]) -> None:
        try:
            work(board)
        except StoppedError:
            pass
        except BenchError as error:
            self.report(board, f"dropped out: {error}")
        except BaseException as error:  # bad input, or a fault of ours: `carry_out` raises it
            self._error = self._error or error
            self.ending.set()
        finally:
            board.has_ended = True

    def _between_reads(self, board: Board, recorder: Recorder) -> Callable[[], None]:
        due_s = 0.0

        def between_reads() -> None:
            nonlocal due_s
            if self.ending.is_set():
                # On a refusal, recordings that hold nothing are removed.
                raise self._error if isinstance(self._error, InputError) else StoppedError
            if time.monotonic() >= due_s:
                self.hand_over(board, recorder)
                due_s = time.monotonic() + _COPY_S

        return between_reads

    def _watch(self, is_over: Callable[[Evidence], bool]) -> None:
        wait_s = _LOOK_S
        while not self.ending.wait(wait_s) and not all(b.has_ended for b in self.boards):
            began_s, evidence = time.thread_time(), self.evidence()
            if is_over(evidence):
                return
            if self.observer.update:
                self.observer.boards = self._line()
                self.observer.update(assess(evidence, self.target, quick=True))
            wait_s = max(_LOOK_S, _WORK_PER_LOOK * (time.thread_time() - began_s))

    def _line(self) -> str:
        troubled = [board.name for board in self.boards if board.trouble]
        working = sum(board.is_recording and not board.trouble for board in self.boards)
        line = f"{working} of {len(self.boards)} boards"
        return f"{line} (in trouble: {', '.join(troubled)})" if troubled else line

    def _final_evidence(self) -> Evidence:
        """Merge as a later analysis will: in its order, and with no part of a journal twice."""
        paths = [self.folder.recording(board.name) for board in self.counted if board.evidence]
        heads = distinct_recordings(paths, [], lambda _: None)
        order = {head.path.stem: n for n, head in enumerate(heads)}
        self.counted.sort(key=lambda board: order.get(board.name, len(order)))
        evidence = self.evidence()
        if len(evidence.segments) < sum(
            len(b.evidence.segments) for b in self.counted if b.evidence
        ):
            return replace(load_evidence(paths), warnings=evidence.warnings)
        return evidence

    def _final_figures(self) -> Assessment:
        evidence = self._final_evidence()
        stuck = [
            f"board {board.name} could not be stopped: its latest failures may be missing"
            for board in self.boards
            if board.is_recording
        ]
        evidence = replace(
            evidence, problems=evidence.problems + stuck, warnings=evidence.warnings + stuck
        )
        assessment = assess(evidence, self.target)
        heard = bool(evidence.link and (evidence.link.events or evidence.from_text))
        if all(board.trouble for board in self.boards) and (self._header.driven or not heard):
            error = BenchError(f"no board is working; the first: {self.boards[0].trouble}")
            if heard:
                error.assessment = cut_short(assessment, f"by a bench error: {error}")
            raise error
        if self.folder.holds_earlier_run:
            raise never_begun(self.folder.path)
        return cut_short(assessment, STOPPED) if self.observer.stop.is_set() else assessment
