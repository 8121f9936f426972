"""The agent's size and speed on a Cortex-M0. docs/benchmarks.md gives the figures."""

import re

import pytest

from .toolchains import AGENT, ARM_GCC, CORTEX_M, build_for_cortex_m, symbols, tool

RAM = 0x20000000
RAM_BYTES = 16 * 1024
RETURN = 0x30000  # in flash, past the program
THUMB = 1
HEADER = (AGENT / "holter.h").read_text()


def test_all_of_the_agent_fits_2_kb_of_code_and_512_bytes_of_ram(tmp_path):
    """Linked alone, so that what it takes from libgcc and the C library counts."""
    retained = tmp_path / "retained.c"
    retained.write_text('#include "holter.h"\nstruct holter_retained retained;\n')
    elf = tmp_path / "agent.elf"
    sources = [AGENT / "holter.c", retained, "-DHOLTER_SLOTS=32"]
    tool(*ARM_GCC, *sources, "-Wl,--entry=holter_begin", "-o", elf)
    assert set(re.findall(r"^\w+ (holter_\w+)\(", HEADER, re.M)) < set(symbols(elf))
    code, data, zeroed = map(int, tool("arm-none-eabi-size", elf).splitlines()[1].split()[:3])
    print(f"{code + data} bytes of code, {data + zeroed} of RAM")
    assert code + data <= 2048
    assert data + zeroed <= 512


@pytest.fixture(scope="module")
def firmware(tmp_path_factory):
    elf = build_for_cortex_m(tmp_path_factory.mktemp("cost") / "cost.elf", CORTEX_M / "cost.c")
    tool("arm-none-eabi-objcopy", "-O", "binary", elf, elf.with_suffix(".bin"))
    return elf.with_suffix(".bin").read_bytes(), symbols(elf)


class Processor:
    def __init__(self, image, addresses):
        unicorn = pytest.importorskip("unicorn")
        self.arm = unicorn.arm_const
        self.addresses = addresses
        self.instructions = 0
        self.core = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
        self.core.ctl_set_cpu_model(self.arm.UC_CPU_ARM_CORTEX_M0)
        self.core.mem_map(0, 256 * 1024)
        self.core.mem_map(RAM, RAM_BYTES)
        self.core.mem_write(0, image)
        self.core.hook_add(unicorn.UC_HOOK_CODE, self.count)

    def count(self, *_):
        self.instructions += 1

    def call(self, function, *arguments):
        """Return the function's result, and count its instructions and those of all it calls."""
        self.instructions = 0
        for index, argument in enumerate(arguments):
            self.core.reg_write(self.arm.UC_ARM_REG_R0 + index, argument)
        self.core.reg_write(self.arm.UC_ARM_REG_SP, RAM + RAM_BYTES)
        self.core.reg_write(self.arm.UC_ARM_REG_LR, RETURN | THUMB)
        self.core.emu_start(self.addresses[function] | THUMB, RETURN)
        return self.core.reg_read(self.arm.UC_ARM_REG_R0)


def test_instructions_are_counted_as_the_disassembly_has_them(firmware):
    processor = Processor(*firmware)
    processor.call("board_lock")
    assert processor.instructions == len(["mrs", "cpsid", "bx"])


@pytest.mark.parametrize(
    "call",
    [("holter_transition", 1, 2), ("holter_response", 1, 70_000), ("holter_failure", 7, 3, 1)],
    ids=lambda call: call[0],
)
def test_recording_takes_at_most_60_instructions_even_as_the_ring_fills(firmware, call):
    """The firmware's critical section and clock are counted too."""
    processor = Processor(*firmware)
    processor.call("holter_begin", processor.addresses["config"])
    counts = []
    for _ in range(40):
        processor.call(*call)
        counts.append(processor.instructions)
    assert 16 < processor.call("holter_pending") < 32  # so some were kept, and some dropped
    processor = Processor(*firmware)
    processor.call("holter_begin", processor.addresses["config"])
    for _ in range(40):
        processor.call("holter_response", 1, 0)
    processor.call(*call)  # a failure now takes one of the slots that are kept for it
    counts.append(processor.instructions)
    print(f"{call[0]}: {counts[0]} instructions, and at most {max(counts)}")
    assert max(counts) <= 60
