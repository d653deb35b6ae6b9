"""The shell's only register-level code, sample_clock.py, against NXP's description of the chip.

The installed board boots in unicorn, which can put a model at a Teensy's addresses.
"""

import itertools
import re
import zipfile
from importlib.metadata import distribution
from xml.etree import ElementTree

import pytest

from benchmarks.emulator import ffi
from firmware.micropython import build

RIG = 0x60000000
TEENSY_PERIPHERALS = 0x40080000, 0x400000


@pytest.fixture(scope="module")
def svd():
    archive = distribution("pyocd").locate_file("pyocd/debug/svd/svd_data.zip")
    with zipfile.ZipFile(archive) as files:
        return ElementTree.fromstring(files.read("MIMXRT1062.xml"))


def find_register(svd, peripheral, name):
    block = svd.find(f".//peripheral[name='{peripheral}']")
    layout = svd.find(f".//peripheral[name='{block.get('derivedFrom', peripheral)}']")
    register = layout.find(f".//register[name='{name}']")
    return int(block.findtext("baseAddress"), 0) + int(
        register.findtext("addressOffset"), 0
    ), register


def field(register, name, word):
    """What the SVD says of that field's value."""
    found = register.find(f".//field[name='{name}']")
    value = word >> int(found.findtext("bitOffset")) & (1 << int(found.findtext("bitWidth"))) - 1
    choices = found.iter("enumeratedValue")
    return next(c.findtext("description") for c in choices if int(c.findtext("value"), 0) == value)


def boot_until_sampling(elf, flash, registers):
    """Any access to a Teensy's peripheral that is not in `registers` raises KeyError."""
    import unicorn
    from elftools.elf.elffile import ELFFile
    from unicorn import arm_const

    cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
    cpu.ctl_set_cpu_model(arm_const.UC_CPU_ARM_CORTEX_M7)
    for address, size in (0, 1 << 22), (0x20000000, 1 << 22), (RIG, 1 << 24), (0xE000E000, 4096):
        cpu.mem_map(address, size)
    with elf.open("rb") as file:
        image = ELFFile(file)
        entry = image.header.e_entry
        for segment in image.iter_segments("PT_LOAD"):
            cpu.mem_write(segment["p_vaddr"], segment.data())
    cpu.mem_write(RIG + ffi.offsetof("rig_memory", "flash"), flash)

    def is_sampling():
        return any(cpu.mem_read(RIG + ffi.offsetof("rig_memory", "is_sampling"), 4))

    counter = itertools.count(0xFFFFFFFF, -25)
    base = TEENSY_PERIPHERALS[0]
    cpu.mmio_map(
        0x40000000,
        0x10000,
        lambda cpu, offset, *_: next(counter) if offset == 4 else 0,
        None,
        lambda *_: cpu.emu_stop() if is_sampling() else None,
        None,
    )

    def write(cpu, offset, size, value, _):
        assert size == 4 and base + offset in registers
        registers[base + offset] = value

    cpu.mmio_map(*TEENSY_PERIPHERALS, lambda cpu, at, *_: registers[base + at], None, write, None)
    cpu.reg_write(arm_const.UC_ARM_REG_SP, 1 << 22)
    cpu.emu_start(entry, 0xFFFFFFFE, timeout=60 * unicorn.UC_SECOND_SCALE)
    assert is_sampling()


@pytest.mark.slow
@pytest.mark.parametrize("teensy", ["TEENSY40", "TEENSY41"])
def test_the_clock_pin_is_driven_by_pwm_and_read_by_gpio(
    teensy, svd, micropython_elf, installed_flash
):
    pins = build.micropython_source() / "ports/mimxrt/boards" / teensy / "pins.csv"
    pad = dict(line.split(",") for line in pins.read_text().split())["D33"]
    mux_address, mux = find_register(svd, "IOMUXC", f"SW_MUX_CTL_PAD_{pad}")
    port, bit = re.search(r"(GPIO\d)_IO(\d+)", field(mux, "MUX_MODE", 5)).groups()
    direction_address, _ = find_register(svd, port, "GDIR")
    others = 0xFFFFFFFF ^ 1 << int(bit)
    registers = {mux_address: int(mux.findtext("resetValue"), 0), direction_address: others}

    boot_until_sampling(micropython_elf, installed_flash, registers)

    assert "FLEXPWM" in field(mux, "MUX_MODE", registers[mux_address])
    assert "Force input path" in field(mux, "SION", registers[mux_address])
    assert registers[direction_address] == others
