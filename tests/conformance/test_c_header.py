"""A C compiler reads the written names back as they were."""

import re
import subprocess

import pytest

from holter import write_model
from holter.core.errors import InputError
from holter.model.usage import Arc, ArcDetails, Expectation, UsageModel
from support import ROOT

AWKWARD = [
    "on",
    "ON",
    "o n",
    "o-n",
    "待机",
    "Arrêt",
    'a"\\',
    "*/ x",
    "??/",
    "é1",
    "a\nb",
    "%s",
    "9",
]
PRINT_NAMES = """
#include <stdio.h>
#include "model.h"
int main(void) {
    for (int i = 0; i < holter_model.state_count; i++) printf("%s|", holter_model.states[i]);
    printf("%s|", holter_model.states[HOLTER_STATE_ARRET - 1]);
    printf("%s|%d", holter_model.stimuli[HOLTER_STIMULUS_GO - 1], holter_model.response_count);
}
"""
BOARD = """
#include "holter.h"
int uart_read(void);
size_t uart_write(const uint8_t *bytes, size_t count);
uint32_t ticks_ms(void);
void set_lamp(bool on);
"""


def chain(states):
    arcs = tuple(Arc(a, "go", b) for a, b in zip(states, [*states[1:], states[0]], strict=True))
    return UsageModel("*/", states[0], arcs, {"default": (1.0,) * len(arcs)})


def test_any_names_come_back_from_the_compiler(compile_c, tmp_path):
    assert write_model(chain(AWKWARD), tmp_path / "model.h").warnings == ()
    (tmp_path / "main.c").write_text(PRINT_NAMES)
    printed = subprocess.check_output([compile_c(tmp_path / "main", tmp_path / "main.c")])
    assert printed.decode().split("|") == [*AWKWARD, "Arrêt", "go", "0"]


def test_names_that_clash_keep_their_constants_in_any_order(tmp_path):
    def constants(states):
        write_model(chain(states), tmp_path / "model.h", overwrite=True)
        return dict(re.findall(r'"(.*)", /\* (\w+)', (tmp_path / "model.h").read_text()))

    assert constants(["on", "ON"]) == constants(["ON", "on"])
    assert "HOLTER_STATE_ON" not in constants(["on", "ON"]).values()


@pytest.mark.parametrize(
    ("states", "why"),
    [
        (["a", "é" * 201], "over 400 bytes"),
        (["a", "b\0"], "zero byte"),
        ([f"s{number}" for number in range(4095)], "takes 4094 states"),
        (["abc", "ABC", "abc ba7816"], "rename one"),  # SHA-256 of "abc" begins so (FIPS 180)
    ],
)
def test_what_the_agent_could_not_take_is_refused(tmp_path, states, why):
    with pytest.raises(InputError, match=why):
        write_model(chain(states), tmp_path / "model.h")
    assert not list(tmp_path.iterdir())


def test_the_manual_s_example_compiles(compile_c, tmp_path):
    arcs = (Arc("Off", "press", "On"), Arc("On", "release", "Off"))
    details = {arcs[0]: ArcDetails(expect=(Expectation("level"),))}
    write_model(UsageModel("lamp", "Off", arcs, {"default": (1, 1)}, details), tmp_path / "model.h")
    page = (ROOT / "docs" / "c-agent.md").read_text(encoding="utf-8")
    (tmp_path / "main.c").write_text(re.search(r"```c\n(.*?)```", page, re.S)[1])
    (tmp_path / "board.h").write_text(BOARD)
    assert compile_c(tmp_path / "main.o", "-c", tmp_path / "main.c").exists()
