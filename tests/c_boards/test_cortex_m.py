"""The C kettle on QEMU's Cortex-M0, with real faults and real resets."""

import pytest

import holter
from support import ROOT

from .toolchains import CORTEX_M, build_for_cortex_m, qemu_port, symbols


def build(kettle, folder, *flags):
    sources = [kettle.folder / "kettle.c", CORTEX_M / "kettle_main.c", f"-I{kettle.folder}"]
    return build_for_cortex_m(folder / "kettle.elf", *sources, *flags)


def test_the_kettle_passes_its_model_and_its_oracle(kettle, tmp_path):
    result = kettle.run(qemu_port(build(kettle, tmp_path)), tmp_path / "run.holter", uses=30)
    assert (result.failures, result.link.reboots, result.link.lost) == (0, 0, 0)


@pytest.mark.parametrize(
    "fault",
    [['-DFAULT="str r0, [r0]"'], ['-DFAULT="udf"', "-DON_PROCESS_STACK"]],
    ids=["a bad pointer", "an undefined instruction in a task"],
)
def test_a_hard_fault_is_one_failure_with_its_cause_and_address(kettle, tmp_path, fault):
    elf = build(kettle, tmp_path, CORTEX_M / "one_fault.c", "-Wl,--wrap=holter_transition", *fault)
    result = kettle.run(qemu_port(elf), tmp_path / "run.holter", uses=6)
    assert (result.failures, result.uses.failed, result.link.reboots) == (1, 1, 1)
    (failure,) = result.failure_details
    assert failure.fatal
    assert f"HardFault at 0x{symbols(elf)['faulting_instruction']:08x}" in failure.message
    assert holter.analyze(tmp_path / "run.holter").failure_details == result.failure_details


def test_a_fault_before_the_first_frame_counts_if_the_bench_started_the_device(kettle, tmp_path):
    elf = build(kettle, tmp_path, CORTEX_M / "fault_at_boot.c", "-Wl,--wrap=holter_poll")
    result = kettle.run(qemu_port(elf), tmp_path / "run.holter", uses=2)
    (failure,) = result.failure_details
    assert "HardFault at 0x" in failure.message
    assert holter.analyze(tmp_path / "run.holter").failures == 1


def test_the_manual_shows_the_fault_handler_that_is_tested():
    source = (CORTEX_M / "fault_handler.c").read_text()
    assert source[source.index("__attribute__((used))") :] in (ROOT / "docs/c-agent.md").read_text()
