"""The host's half of the conversation: what to send, given what has been received. No I/O.

Nothing is acknowledged until `mark_safe` has said that it is in the recording.

A board on native USB sees Ctrl-C only while its input ring has room, and the smallest ring holds
127 bytes. So we send only a few bytes for which no frame has come back, however long the silence
lasts. Nothing is lost by that: an agent that wakes speaks by itself within a second, or within a
minute if a write to its USB port has timed out.

An order's *head* is all that comes before its stimulus. On a slow line it is sent as soon as an
answer has come, and crosses while that answer is judged. It binds us to nothing, since an agent
drops an unfinished frame when another begins. It is sent no sooner, since a device with no input
buffer, or on a half-duplex line, cannot listen while it answers.
"""

from collections.abc import Sequence

from holter.sources.agent import messages
from holter.sources.agent.boot import Boot
from holter.sources.agent.receiver import Receiver

_RETRY_S = 0.1
_LULL_S = 0.02  # a USB serial adapter may hold bytes back for 16 ms
_SLOW_ANSWER_S = 0.002  # where answers come sooner, a head would only cost one more write
_FIRST_PROBE_S = 0.05
_KEEP_ALIVE_S = 1.0
_SLOWEST_PROBE_S = 8.0
# Limits on the bytes that no frame has answered.
_UNHEARD_BYTES = 32  # to a port on which no agent has spoken
_UNASKED_BYTES = 56  # by `due`, which leaves some for the probes of whoever judges a silence
_SILENT_BYTES = 84  # which leaves room for one marked probe
_PROBE_BYTES = 14  # the most that an acknowledgement or a request for a description takes
_SHORTEST_TAIL_BYTES = 5  # of an order: one digit for its stimulus, the check and the end
# Shares of the device's ring that hold events which are not yet safe.
_UNSAFE_SHARE = 1 / 4
_FILLING_SHARE = 3 / 16
_NO_NAMES = messages.MAX_NAMES * messages.TABLES


class CommandSender:
    """Decides which commands to send to the agent, and when to send them again."""

    def __init__(self, receiver: Receiver) -> None:
        self.order_sent_s = 0.0
        self._receiver = receiver
        self._nonce: int | None = None  # until the device has repeated it
        self._boot: Boot | None = None
        self._safe: int | None = None
        self._acknowledged: int | None = None
        self._command: int | None = None  # the number of the latest order in this boot
        self._order: tuple[int, Sequence[int]] | None = None  # until it is known to be accepted
        self._statuses_at_order = 0
        self._answers_are_slow = True
        self._next_head = self._sent_head = b""  # any other sending empties both
        self._progress = (0, 0)  # events and names received
        self._probe_gap_s = _FIRST_PROBE_S
        self._quiet_since_s = self._asked_s = self._byte_came_s = 0.0
        self._frames_at_probe = self._bytes = 0
        self._saved_segment = self._fetched_after = (0, 0)
        self._fetched_s = 0.0
        self._resent: tuple[int | None, float] = (None, 0.0)  # from which event, and when
        self._unanswered_bytes = 0
        self._frames_at_send: int | None = None
        self._has_spoken = False

    @property
    def heard(self) -> bool:
        """Whether the device has shown, on this connection, that it hears us."""
        return self._nonce is None

    @property
    def ready(self) -> bool:
        """Whether an order can be given."""
        boot = self._receiver.boot
        known = boot is self._boot and self._safe is not None
        return bool(self.heard and known and boot and boot.claimed and boot.description)

    @property
    def order_accepted(self) -> bool:
        return self._order is None

    @property
    def wants_commit(self) -> bool:
        """Whether the device is waiting on us to make what has come safe."""
        boot = self._receiver.boot
        if not (boot and boot.sequencer and boot.status):
            return False
        if boot is not self._boot or self._safe is None:
            return True
        if self._receiver.journal.whole != self._saved_segment:
            return True
        unsafe = boot.sequencer.next_number - self._safe
        awaits_resend = unsafe > 0 and boot.sequencer.behind
        return unsafe >= boot.status.capacity * _UNSAFE_SHARE or awaits_resend

    @property
    def ring_is_filling(self) -> bool:
        """Whether one more step may well leave the device waiting on us, as in `wants_commit`."""
        boot = self._boot
        if not (boot and boot.sequencer and boot.status) or self._safe is None:
            return False
        return boot.sequencer.next_number - self._safe >= boot.status.capacity * _FILLING_SHARE

    def connected(self, nonce: int) -> None:
        self._nonce = nonce
        self._asked_s = 0.0
        self._next_head = self._sent_head = b""

    def mark_safe(self) -> None:
        """Note that all that has been received is in the recording."""
        boot = self._receiver.boot
        if boot is not self._boot:
            self._boot, self._acknowledged, self._command, self._order = boot, None, None, None
        self._saved_segment = self._receiver.journal.whole
        self._safe = boot.sequencer.next_number if boot and boot.sequencer else None

    def order(self, stimulus: int, data: Sequence[int], now_s: float) -> tuple[int, bytes]:
        """Return the number of a command to apply a stimulus, and what is unsent of its frame."""
        self._command, self._order = self._next_command(), (stimulus, data)
        return self._command, self._counted(self._order_frame(now_s).removeprefix(self._sent_head))

    def prepare_head(self) -> None:
        """Note that another order is likely to follow the one that has just been sent."""
        if self._answers_are_slow and self._boot and self._safe is not None:
            frame = messages.apply(self._boot.tag, self._safe, self._next_command(), 0, ())
            self._next_head = frame[:-_SHORTEST_TAIL_BYTES]

    def head(self, now_s: float) -> bytes:
        """Return what to send now that a frame has come, before it is even decoded."""
        self._answers_are_slow = now_s - self.order_sent_s >= _SLOW_ANSWER_S
        if not self._next_head:
            return b""
        self._sent_head = self._counted(self._next_head)
        return self._sent_head

    def withdraw_order(self) -> None:
        """Stop repeating the order: it has been answered, or is given up."""
        self._order = None

    def input_was_read(self) -> None:
        """Note that something other than the agent, such as the REPL, has emptied the ring."""
        self._unanswered_bytes = 0

    def probe(self) -> bytes:
        """Return a frame that a living device answers with a status and all that we lack.

        Return nothing if the device has too much unanswered already.
        """
        return self._counted(self._probe()) if self._has_room(_SILENT_BYTES) else b""

    def marked_probe(self, nonce: int) -> bytes:
        """Return a probe whose arrival shows, since every later status repeats its nonce."""
        has_room = self._has_room(_SILENT_BYTES + _PROBE_BYTES)
        return self._counted(messages.describe(nonce, _NO_NAMES)) if has_room else b""

    def due(self, now_s: float) -> bytes:
        """Return whatever should be sent now."""
        return self._counted(self._due(now_s)) if self._has_room(_UNASKED_BYTES) else b""

    def _next_command(self) -> int:
        assert self._boot
        assert self._boot.status
        in_status = self._boot.status.command
        latest = in_status if self._command is None else self._command
        command = latest % messages.MAX_COMMAND_NUMBER + 1
        if command == in_status:  # that status would read as a receipt
            return command % messages.MAX_COMMAND_NUMBER + 1
        return command

    def _has_room(self, limit_bytes: int) -> bool:
        self._notice_answer()
        limit_bytes = limit_bytes if self._has_spoken else _UNHEARD_BYTES
        return self._unanswered_bytes + _PROBE_BYTES <= limit_bytes

    def _notice_answer(self) -> None:
        # Frames from before our first send are those of a recording that is being resumed.
        if self._frames_at_send not in (None, self._receiver.frames):
            self._unanswered_bytes, self._has_spoken = 0, True
        self._frames_at_send = self._receiver.frames

    def _counted(self, frames: bytes) -> bytes:
        self._notice_answer()
        self._unanswered_bytes += len(frames)
        if frames:
            self._next_head = self._sent_head = b""
        return frames

    def _probe(self) -> bytes:
        self._frames_at_probe = self._receiver.frames
        if self._boot is None or self._boot is not self._receiver.boot or self._safe is None:
            return messages.describe(self._nonce or 0, _NO_NAMES)
        self._acknowledged = self._safe
        return messages.acknowledge(self._boot.tag, self._safe, resend=True)

    def _due(self, now_s: float) -> bytes:
        boot = self._receiver.boot
        progress = (self._receiver.health.events, boot.name_count if boot else 0)
        if progress != self._progress:
            if progress[1] != self._progress[1] and self._asked_s:
                self._asked_s = now_s  # names are still coming
            self._progress, self._quiet_since_s, self._probe_gap_s = progress, now_s, _FIRST_PROBE_S
        if self._receiver.health.bytes_received != self._bytes:
            self._bytes, self._byte_came_s = self._receiver.health.bytes_received, now_s
        if boot and boot.status and boot.status.nonce == self._nonce:
            self._nonce = None
        frames = self._ask_description(boot, now_s)
        if boot and boot is self._boot and self._safe is not None:
            frames += self._acknowledge(boot, self._safe, now_s) + self._repeat_order(boot, now_s)
        return frames + self._fetch(now_s) if self._receiver.journals and self.heard else frames

    def _fetch(self, now_s: float) -> bytes:
        journal, waited_s = self._receiver.journal, now_s - self._fetched_s
        stalled = (
            not journal.is_empty and now_s - max(self._fetched_s, self._byte_came_s) > _RETRY_S
        )
        if self._saved_segment == self._fetched_after and not stalled and waited_s < _KEEP_ALIVE_S:
            return b""
        self._fetched_after, self._fetched_s = self._saved_segment, now_s
        (identity, wanted), offset = journal.wanted
        saved = self._saved_segment[1] if self._saved_segment[0] == identity else 0
        return messages.fetch(identity, saved, wanted, offset)

    def _ask_description(self, boot: Boot | None, now_s: float) -> bytes:
        if (self.heard and boot and boot.description) or now_s - self._asked_s < 2 * _RETRY_S:
            return b""
        self._asked_s = now_s
        return messages.describe(self._nonce or 0, boot.first_missing_name if boot else 0)

    def _acknowledge(self, boot: Boot, safe: int, now_s: float) -> bytes:
        assert boot.sequencer
        if boot.sequencer.behind or not boot.claimed:
            resent_from, resent_s = self._resent
            if (boot.claimed and resent_from != safe) or self._resend_is_over(resent_s, now_s):
                self._resent = (safe, now_s)
                return self._probe()
        elif safe != self._acknowledged:
            self._acknowledged = safe
            return messages.acknowledge(boot.tag, safe)
        elif now_s - self._quiet_since_s >= self._probe_gap_s:
            # The last frame either way may have been lost, which no later one would show.
            answered = self._receiver.frames != self._frames_at_probe
            slowest_s = _KEEP_ALIVE_S if answered else _SLOWEST_PROBE_S
            self._quiet_since_s, self._probe_gap_s = now_s, min(2 * self._probe_gap_s, slowest_s)
            return self._probe()
        return b""

    def _resend_is_over(self, resent_s: float, now_s: float) -> bool:
        """Whether all has come that a request is going to bring. A slow line needs its time."""
        answered = self._receiver.frames != self._frames_at_probe
        quiet_s = now_s - max(resent_s, self._byte_came_s)
        return quiet_s >= (_LULL_S if answered else _RETRY_S) or now_s - resent_s >= _KEEP_ALIVE_S

    def _repeat_order(self, boot: Boot, now_s: float) -> bytes:
        if self._order is None or self._receiver.statuses == self._statuses_at_order:
            return b""
        if boot.status and boot.status.command == self._command:
            self._order = None
            return b""
        return self._order_frame(now_s)

    def _order_frame(self, now_s: float) -> bytes:
        assert self._boot
        assert self._order
        assert self._command
        assert self._safe is not None
        self._statuses_at_order = self._receiver.statuses
        self.order_sent_s = self._quiet_since_s = now_s
        self._probe_gap_s, self._acknowledged = _FIRST_PROBE_S, self._safe
        return messages.apply(self._boot.tag, self._safe, self._command, *self._order)
