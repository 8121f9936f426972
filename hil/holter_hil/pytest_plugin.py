"""The pytest plugin. Every pytest run loads it, so it imports the rest only when a test asks."""

import os
import re
from itertools import count, islice
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

from holter.core.errors import BenchError, InputError
from holter.core.severity import Severity
from holter.core.text import counted, printable
from holter_hil.bench import Bench, load_bench

if TYPE_CHECKING:
    from holter.assess.assessment import Assessment
    from holter.model.arguments import FilePath
    from holter.model.usage import UsageModel

_GROUPS_SHOWN = 5


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("holter", "certifying firmware with Holter").addoption
    add("--holter-port", metavar="PORT", help="The board. Default: the test's own firmware.")
    add("--holter-baud", metavar="RATE", type=int, default=115200, help="The line's bits a second.")
    add("--holter-out", metavar="DIR", help="Keep recordings and HTML reports in this folder.")
    add("--holter-seed", metavar="N", type=int, help="Draw the same uses as an earlier run.")


@pytest.fixture
def certify(request: pytest.FixtureRequest, tmp_path: Path) -> "Certify":
    """Drive a device until there is a verdict, and fail the test unless it is certified."""
    return Certify(request, tmp_path)


class Certify:
    """Runs a device against its model from within a test."""

    def __init__(self, request: pytest.FixtureRequest, tmp_path: Path) -> None:
        self._request = request
        self._option = request.config.getoption
        folder = self._option("holter_out")
        self._folder = request.config.invocation_params.dir / folder if folder else tmp_path

    def __call__(
        self,
        model: "UsageModel | FilePath",
        *,
        reliability: float | None = None,
        mtbf_hours: float | None = None,
        confidence: float = 0.95,
        severity: Severity = Severity.MINOR,
        allow_failures: int | None = None,
        firmware: "FilePath | None" = None,
        bench: "Bench | FilePath | None" = None,
        uses: int | None = None,
        seed: int | None = None,
        profile: str | None = None,
    ) -> "Assessment":
        """Paths are relative to the test's file. `firmware` runs if there is no --holter-port."""
        __tracebackhide__ = True
        if reliability is None and mtbf_hours is None:
            pytest.fail("certify needs a target: reliability= or mtbf_hours=", pytrace=False)
        here = self._request.path.parent
        port = self._option("holter_port") or (firmware and f"virtual:{here / firmware}")
        if self._option("holter_port") == "":  # as from a variable that the CI job lacks
            pytest.fail("--holter-port is empty", pytrace=False)
        if not port:
            pytest.skip("needs a board: pass --holter-port, or give certify firmware=")
        from holter_hil.api import run

        out, given_seed = self._new_recording(), self._option("holter_seed")
        try:
            if isinstance(bench, str | os.PathLike):
                bench = load_bench(here / bench, Bench.timeout_s)
            assessment = run(
                here / model if isinstance(model, str | os.PathLike) else model,
                port,
                out,
                uses=uses,
                seed=seed if given_seed is None else given_seed,
                profile=profile,
                bench=bench,
                reliability=reliability,
                mtbf_hours=mtbf_hours,
                confidence=confidence,
                severity=severity,
                allow_failures=allow_failures,
                baud=self._option("holter_baud"),
            )
        except InputError as error:
            problem = f"Bad input: {error}"
        except BenchError as error:
            problem = f"Bench error, not held against the device: {error}"
            if error.assessment:
                problem += f"\n{self._keep(error.assessment, out)}"
        else:
            files = self._keep(assessment, out)
            if assessment.verdict and assessment.verdict.result == "certified":
                return assessment
            problem = f"{_explanation(assessment)}\n\n{files}"
        pytest.fail(printable(problem, keep="\n"), pytrace=False)

    def _new_recording(self) -> Path:
        """Name it after the test, and never after an earlier run's files."""
        self._folder.mkdir(parents=True, exist_ok=True)
        name = f"{self._request.path.stem}-{self._request.node.name}"
        stem = re.sub(r"[^\w-]+", "-", name, flags=re.ASCII).strip("-")[:150]
        paths = (self._folder / f"{stem}{f'-{n}' if n > 1 else ''}.holter" for n in count(1))
        return next(p for p in paths if not (p.exists() or p.with_suffix(".html").exists()))

    def _keep(self, assessment: "Assessment", recording: Path) -> str:
        from holter.views.html import assessment_page

        page = recording.with_suffix(".html")
        if assessment.verdict:
            self._request.node.user_properties.append(("verdict", str(assessment.verdict.result)))
        try:
            page.write_bytes(assessment_page(assessment).encode(errors="backslashreplace"))
        except OSError as error:  # the verdict stands without it
            loss = f"{page}: cannot be written: {error.strerror}"
            self._request.node.warn(pytest.PytestWarning(loss))
            return f"Recording: {recording}\n{loss}"
        return f"Recording: {recording}\nReport: {page}"


def _explanation(assessment: "Assessment") -> str:
    from holter.assess import wording
    from holter.views.junit import failure_text, first_failures
    from holter.views.totals import totals

    verdict, first, groups = (
        assessment.verdict,
        first_failures(assessment),
        assessment.failure_groups,
    )
    assert verdict
    lines = [f"{str(verdict.result).capitalize()}: {totals(assessment)}"]
    lines += [f"  {reason}" for reason in verdict.reasons]
    for group, number in islice(groups.items(), _GROUPS_SHOWN):
        failures = counted(number, f"{group.severity} failure")
        lines += ["", f"{wording.failure_title(group)} ({failures})"]
        if group in first:
            lines += [f"  {line}" for line in failure_text(first[group]).splitlines()]
    if len(groups) > _GROUPS_SHOWN:
        lines += ["", f"The report has {counted(len(groups) - _GROUPS_SHOWN, 'more group')}."]
    return "\n".join(lines)
