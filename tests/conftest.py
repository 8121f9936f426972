import gc
import os

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle threads spin, and starve other workers
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each command compiles Holter again
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Modules and tests live to the end, so the garbage collector need not search them."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.set_threshold(10_000, 2, 2)
        gc.enable()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI everything is installed, so a skip hides something: make it a failure."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"no test may skip in CI: {report.longrepr}"
    return report


@pytest.fixture(autouse=True, scope="session")
def short_rests():
    """A second in each state would add minutes to the suite. Commands still take the default."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("holter_hil.api.DEFAULT_REST_MS", 10)
        yield
