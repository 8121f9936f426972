"""The traceback that an agent sends, in pieces, after it has reported an exception."""

from holter.judge.misuse import wrong_value
from holter.judge.step_judge import StepJudge

_MAX_BYTES = 4000


class Explanation:
    """Makes that traceback the message of its failure, whether or not the step has ended."""

    def __init__(self, judge: StepJudge) -> None:
        self._judge = judge
        self._traceback: bytes | None = None  # None unless the latest failure was an exception

    def expect(self, is_expected: bool) -> None:
        self._traceback = b"" if is_expected else None

    def add(self, text: bytes) -> None:
        if self._traceback is None or len(self._traceback) > _MAX_BYTES:
            return
        earlier = _error_first(self._traceback)
        self._traceback += text
        message = _error_first(self._traceback)
        causes, failures = self._judge.causes, self._judge.evidence.failures
        held = [index for index, cause in enumerate(causes) if cause.kind == "exception"]
        if held:
            causes[held[-1]] = causes[held[-1]]._replace(message=message)
        elif failures:
            other_causes = failures[-1].message.removeprefix(earlier).removeprefix("; ")
            failures[-1].message = "; ".join(filter(None, [message, other_causes]))


def _error_first(traceback: bytes) -> str:
    """Put the traceback's last line, which names the error, first: summaries show one line."""
    *frames, error = traceback.decode(errors="replace").strip().splitlines() or [""]
    return "\n".join([error + wrong_value(traceback), *frames])
