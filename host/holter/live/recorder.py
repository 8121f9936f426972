"""Joins a port to a recording: all that comes in is written down, followed and acknowledged."""

import contextlib
import secrets
import time
from collections.abc import Callable

from holter.core.errors import BenchError, InputError
from holter.core.severity import DEFAULT_SEVERITY
from holter.evidence import entries
from holter.judge.excuses import Excuse
from holter.judge.tracker import EXIT
from holter.ports.port import Port, PortGoneError
from holter.ports.program import ProgramEndedError
from holter.recording.entry_columns import EntryColumns
from holter.recording.evidence_builder import EvidenceBuilder
from holter.recording.file import Header, RecordingWriter
from holter.recording.replacement import ReplacingWriter
from holter.recording.settings import Settings
from holter.sources.agent.frames import END
from holter.sources.agent.source import AgentSource
from holter.sources.text.log_source import LogSource

PROMPT = b">>> "
_FRAME_START = b"~"
_READ_S = 0.02
_COMMIT_S = 0.05
_REOPEN_S = 0.1
_TAIL_BYTES = 4000
_SHOWN_CHARS = 400
_BACKLOG_BYTES = 2000  # in one read
# How long no frame must follow the REPL's prompt, with and without an echo of our commands.
_ECHO_SILENCE_S = 0.3
_PROMPT_SILENCE_S = 3.0


class Recorder:
    """Works for any source. Nothing is acknowledged before it is on the disk."""

    def __init__(
        self,
        port: Port,
        writer: RecordingWriter | ReplacingWriter,
        header: Header,
        builder: EvidenceBuilder,
        settings: Settings,
    ) -> None:
        """Take over a port that is open."""
        self.port = port
        self.header = header
        self.builder = builder
        self.source = builder.source
        self._sender = self.source.sender if isinstance(self.source, AgentSource) else None
        self.settings = settings  # as given this time; the header's are those it began with
        self.listen_only = settings.listen_only
        self.connected = False
        self.backlog = False  # bytes come faster than they are read
        self.since_frame = b""  # the bytes after the latest sound frame
        self.last_frame_s = self.port.now_s()
        self.between_reads: Callable[[], None] = lambda: None
        self.while_line_is_busy: Callable[[], None] = lambda: None
        self.writer = writer
        self._committed_s = 0.0
        self._last_sent = b""
        self._frames_before = self.source.frames  # in a recording that is resumed
        # Setting the computer's clock in mid-run must not change any duration.
        self._epoch_s = time.time() - time.monotonic()

    def note(self, entry: entries.Entry) -> None:
        host_ms = int((time.monotonic() + self._epoch_s) * 1000)
        self.writer.append(host_ms, entry)
        if self.backlog:
            self.builder.take_all(EntryColumns.of([(host_ms, entry)]))
        else:
            self.builder.take(host_ms, entry)

    def commit(self) -> None:
        self.writer.commit()
        self._committed_s = time.monotonic()
        self.source.committed()

    def begin_connection(self) -> None:
        # A stepped board is new, so its line holds nothing stale, and nothing is left to chance.
        nonce = 1 if self.port.is_stepped else secrets.randbelow(1 << 20) + 1
        self.connected = True
        self.last_frame_s = self.port.now_s()
        self.note(entries.Connected(None if self.listen_only else nonce, self.port.line_baud))

    def pump(
        self, timeout_s: float = _READ_S, order_follows: Callable[[], bool] | None = None
    ) -> None:
        """Read once, waiting up to the time-out, and do what is then due.

        If `order_follows` then says that `send_order` comes next, do only what the device waits
        for. An order is an acknowledgement too, and the disk can wait until it is on its way.
        """
        if self.connected:
            self._read(timeout_s)
        else:
            self._reopen()
        if self.port.is_stepped:
            self.source.committed()  # the board ends with us, so it need keep nothing for the disk
        device_waits = self.source.wants_commit and not self.listen_only
        if device_waits or not (order_follows and order_follows()):
            if device_waits or self._commit_is_overdue():
                self.commit()
            self.write(self.source.reply(self.port.now_s()))
        self.between_reads()

    def send_order(self, frame: bytes, another_follows: bool) -> None:
        """Write an order. While its answer is awaited, do what would hold up the next."""
        assert self._sender
        self.write(frame)
        if self._sender.ring_is_filling or self._commit_is_overdue():
            self.commit()
        self.while_line_is_busy()
        if another_follows and not self.port.is_stepped:
            self._sender.prepare_head()

    def pump_until(self, done: Callable[[], object], timeout_s: float) -> bool:
        """Read until the condition holds, and return whether it did in time."""
        deadline_s = self.port.now_s() + timeout_s
        while not done():
            if (left_s := deadline_s - self.port.now_s()) <= 0:
                return False
            self.pump(left_s if self.port.is_stepped else min(left_s, _READ_S))
        return True

    def write(self, data: bytes) -> None:
        if data and self.connected and not self.listen_only:
            self._last_sent = data
            try:
                self.port.write(data)
            except PortGoneError as error:
                self._lose_connection(error)

    @property
    def echoes(self) -> bool:
        """Whether our commands come back, as they do from a REPL."""
        return len(self._last_sent) > 4 and self._last_sent in self.since_frame

    @property
    def may_have_repl(self) -> bool:
        """Whether Ctrl-C may be sent. A program needs none, since it can be started again."""
        if isinstance(self.source, LogSource):  # it finds a program's end in the text itself
            return False
        description = self.builder.tracker.description
        return not (self.port.is_program or (description and not description.has_repl))

    def _commit_is_overdue(self) -> bool:
        return time.monotonic() - self._committed_s >= _COMMIT_S and self.writer.uncommitted

    def _read(self, timeout_s: float) -> None:
        data, deadline_s = b"", self.port.now_s() + timeout_s
        try:
            data = self.port.read(timeout_s)
            # A UART may give a frame a byte at a time, which would make an entry for each byte.
            while self._is_part_of_frame(data) and (left_s := deadline_s - self.port.now_s()) > 0:
                data += self.port.read(left_s)
        except PortGoneError as error:
            self._take(data)
            self._lose_connection(error)
        except ProgramEndedError as ended:
            self._take(data)
            self._note_end(ended)
        else:
            if self._sender and data.endswith(END):
                self._write_head(self._sender.head(self.port.now_s()))
            self._take(data)
            if not data:
                self._notice_repl()

    def _write_head(self, head: bytes) -> None:
        if head:
            with contextlib.suppress(PortGoneError):  # what has come must be noted before that is
                self.port.write(head)

    def _is_part_of_frame(self, data: bytes) -> bool:
        """Whether the bytes begin an agent's frame, and end none."""
        if END in data or _FRAME_START not in data:
            return False
        return self._sender is not None and not self.port.is_stepped

    def _take(self, data: bytes) -> None:
        self.backlog = len(data) >= _BACKLOG_BYTES
        if not data:
            return
        frames = self.source.frames
        self.note(entries.Received(data.decode("latin-1")))
        self.since_frame = (self.since_frame + data)[-_TAIL_BYTES:]
        at_prompt = PROMPT in self.since_frame[-len(data) - len(PROMPT) + 1 :]
        if at_prompt and self._sender:
            self._sender.input_was_read()  # so it may ask again, and the echo shows a halt
        if self.source.refusal:
            raise BenchError(self.source.refusal.format(port=self.port.label))
        if self.source.frames != frames:
            self.last_frame_s = self.port.now_s()
            self.since_frame = self.since_frame[self.since_frame.rfind(_FRAME_START) :]

    def _note_end(self, ended: ProgramEndedError) -> None:
        """A program's end is a failure, unless it is the clean exit of a planned reset."""
        if isinstance(self.source, AgentSource) and self.source.frames == self._frames_before:
            words = " ".join(f"{ended} {self.since_frame.decode(errors='replace')}".split())
            raise InputError(f"no agent was heard on {self.port.label}: {words[:_SHOWN_CHARS]}")
        if ended.status or self.builder.tracker.excuse is not Excuse.ANNOUNCED:
            self.note(entries.Found(EXIT, str(ended), DEFAULT_SEVERITY, fatal=True))
        self.begin_connection()

    def _notice_repl(self) -> None:
        if self.builder.tracker.halted or PROMPT not in self.since_frame or not self.may_have_repl:
            return
        silence_s = self.port.now_s() - self.last_frame_s
        at_prompt = self.since_frame.endswith(PROMPT) and self.listen_only
        if (self.echoes and silence_s > _ECHO_SILENCE_S) or (
            at_prompt and silence_s > _PROMPT_SILENCE_S
        ):
            self.note(entries.Halted())

    def _lose_connection(self, error: PortGoneError) -> None:
        self.connected = False
        self.port.close()
        self.note(entries.Disconnected(str(error)))

    def _reopen(self) -> None:
        time.sleep(_REOPEN_S)
        try:
            self.port.open()
        except PortGoneError:
            return
        self.begin_connection()
