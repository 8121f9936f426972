import runpy

import pytest

from holter_hil import Bench, run
from support import holter


class Kettle:
    """The bench that `holter init --language c` writes."""

    def __init__(self, folder):
        self.folder = folder
        holter("init", folder, "--language", "c")

    def run(self, port, out, uses):
        """The time-out is long, since an emulator on a busy computer is slow."""
        oracle = runpy.run_path(self.folder / "bench.py")["oracle"]
        bench = Bench(oracle=oracle, timeout_s=20)
        result = run(self.folder / "model.toml", port, out, uses=uses, seed=1, bench=bench)
        assert (result.uses.total, result.uses.incomplete) == (uses, 0)
        assert (result.builds, result.link.corrupt_frames) == (("kettle-1.0",), 0)
        return result


@pytest.fixture(scope="session")
def kettle(tmp_path_factory):
    return Kettle(tmp_path_factory.mktemp("kettle"))
