"""One channel of through-hole parts, on the Teensy's 5 V pin and for its own ADC."""

from hwdesign.circuit.catalogue import Block
from hwdesign.circuit.netlist import GROUND, Circuit

SUPPLY = "VIN"


def breadboard() -> Circuit:
    channel = Block("channel 0", 0, leaded=True)
    channel.header("electrodes", "+/-/DRIVE", ["LEAD_P", "LEAD_N", "DRIVE_LEAD"])
    channel.resistor("plus limit", "68k", "LEAD_P", "IN_P")
    channel.capacitor("plus RF", "22p", "IN_P", GROUND)
    channel.resistor("minus limit", "68k", "LEAD_N", "IN_N")
    channel.capacitor("minus RF", "22p", "IN_N", GROUND)
    channel.device(
        "first stage",
        "INA118P",
        {1: "RG1", 2: "REF", 3: "IN_P", 4: GROUND, 5: "MID", 6: "INA", 7: SUPPLY, 8: "RG2"},
        "An INA128P has the same pins and gain.",
    )
    channel.resistor("first gain", "24k", "RG1", "RG2")
    channel.capacitor("high-pass C", "100n film", "INA", "HP")
    channel.resistor("high-pass R", "330k", "HP", "MID")
    pins = {4: SUPPLY, 11: GROUND}
    pins |= {3: "IN_N", 2: "REF", 1: "REF"}
    pins |= {5: "MID", 6: "DRIVE_SUM", 7: "DRIVE_OUT"}
    pins |= {10: "HALF", 9: "MID", 8: "MID"}
    pins |= {12: "HP", 13: "FB", 14: "OUT"}
    channel.device("amplifiers", "MCP6004", pins, "Buffer, driver, mid-supply and second stage.")
    channel.resistor("feedback R", "130k", "OUT", "FB")
    channel.capacitor("feedback C", "1n", "OUT", "FB")
    channel.resistor("second gain", "1.2k", "FB", "MID")
    # Keeps the Teensy's pin under 3.3 V, whatever the amplifier does.
    channel.resistor("divider top", "10k", "OUT", "AIN0")
    channel.resistor("divider bottom", "15k", "AIN0", GROUND)
    channel.capacitor("anti-alias", "22n", "AIN0", GROUND)

    driver = Block("driver", 20, leaded=True)
    driver.resistor("driver input", "10k", "REF", "DRIVE_SUM")
    driver.resistor("compensation R", "100k", "DRIVE_SUM", "DRIVE_ZERO")
    driver.capacitor("compensation C", "1n", "DRIVE_ZERO", "DRIVE_OUT")
    driver.resistor("driver limit 1", "330k", "DRIVE_OUT", "DRIVE_MID")
    driver.resistor("driver limit 2", "330k", "DRIVE_MID", "DRIVE_LEAD")

    supply = Block("supply", 30, leaded=True)
    supply.device("teensy", "Teensy 4.0", {"VIN": SUPPLY, "GND1": GROUND, 14: "AIN0"})
    supply.resistor("half top", "100k", SUPPLY, "HALF")
    supply.resistor("half bottom", "100k", "HALF", GROUND)
    supply.capacitor("half filter", "10u", "HALF", GROUND)
    supply.capacitor("bypass", "100n", SUPPLY, GROUND)
    return Circuit("myomix-1", (*channel.parts, *driver.parts, *supply.parts))
