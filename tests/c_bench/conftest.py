import shutil
import subprocess
import sys

import pytest

from holter_hil.template import write_bench

HEADERS = "".join(f"#include <{name}.h>\n" for name in ("assert", "stdio", "stdlib"))


class Kettle:
    """The bench that `holter init --language c` writes."""

    def __init__(self, folder):
        write_bench(folder, language="c")
        self.folder, self.model = folder, folder / "model.toml"
        self.program, self.out = folder / "kettle", folder / "run.holter"
        self.port = f"exec:{self.program}"

    def edit(self, name, old, new):
        text = (self.folder / name).read_text()
        assert old in text
        (self.folder / name).write_text(text.replace(old, new))

    def seed(self, code, function="static void lift(void) {"):
        self.edit("kettle.c", function, f"{HEADERS}{function} {code}")

    def make(self, flags="-std=c99 -Wall -Wextra -Werror"):
        command = ["make", f"CFLAGS={flags}", f"HOLTER={sys.executable} -m holter_cli"]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture
def kettle(tmp_path):
    if not (shutil.which("make") and shutil.which("cc")):
        pytest.skip("needs make and a C compiler")
    return Kettle(tmp_path)
