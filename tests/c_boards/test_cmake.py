"""The agent as a part of somebody's CMake project."""

import pytest

from .toolchains import AGENT, tool

PROJECT = """\
cmake_minimum_required(VERSION 3.13)
project(firmware C)
add_executable(firmware main.c)

set(HOLTER_SLOTS 64)
add_subdirectory(holter)
target_link_libraries(firmware PRIVATE holter)
"""
FILL_THE_RING = r"""
#include <stdio.h>
#include <holter.h>

static uint32_t milliseconds(void) { return 0; }
static const struct holter_config config = {.milliseconds = milliseconds};

int main(void) {
    holter_begin(&config);
    for (int code = 0; code < 100; code++) holter_failure(code, HOLTER_MINOR, false);
    printf("%u of %u", holter_pending(), HOLTER_SLOTS);
}
"""


@pytest.mark.parametrize(("setting", "expected"), [("set(", "63 of 64"), ("# set(", "31 of 32")])
def test_a_project_links_the_agent_and_may_choose_the_size_of_the_ring(tmp_path, setting, expected):
    (tmp_path / "holter").symlink_to(AGENT)
    (tmp_path / "CMakeLists.txt").write_text(PROJECT.replace("set(", setting))
    (tmp_path / "main.c").write_text(FILL_THE_RING)
    tool("cmake", "-S", tmp_path, "-B", tmp_path / "build")
    tool("cmake", "--build", tmp_path / "build")
    assert tool(tmp_path / "build" / "firmware") == expected
