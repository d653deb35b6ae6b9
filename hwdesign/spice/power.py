"""The battery: what the circuit draws, when it warns, and what USB does to it."""

from dataclasses import dataclass, replace

import numpy as np

from hwdesign.spice.bench import Bench
from hwdesign.spice.ngspice import simulate

FRESH_VOLTS, NOMINAL_VOLTS = 6.4, 4.8  # four new alkaline cells; four NiMH
# NiMH cells of 1900 mAh, of which we count on 80 % before the warning.
USABLE_AMP_HOURS = 0.8 * 1.9
USB_VOLTS = 5.25


@dataclass(frozen=True)
class Discharge:
    amps: float  # at NOMINAL_VOLTS
    warning_volts: float  # of the cells
    least_volts: float  # below which the analog rail sags by 2 %

    @property
    def hours(self) -> float:
        return USABLE_AMP_HOURS / self.amps


def discharge(bench: Bench) -> Discharge:
    sweep = f"dc Vsupply {FRESH_VOLTS} 3.5 -0.01"
    keep = "v(b0_cells)", "i(vsupply)", "v(b0_battery_low)", "v(b0_p3_3va)", "v(b0_p3_3v)"
    found = simulate(bench.deck(), sweep, *keep)
    cells, amps, monitor, rail, digital = (found[name] for name in keep)
    return Discharge(
        amps=-float(np.interp(NOMINAL_VOLTS, cells[::-1], amps[::-1])),
        warning_volts=float(cells[monitor < digital / 2].max(initial=0)),
        least_volts=float(cells[rail > 0.98 * 3.3].min()),
    )


def on_usb(bench: Bench, cells: float | None) -> tuple[float, bool]:
    """Amps into the cells, and whether the monitor warns. `cells` is None if switched off."""
    deck = replace(bench, supply=cells or 0).deck()
    if cells is None:
        deck = [line for line in deck if not line.startswith("Vsupply")] + ["Vsupply none 0 0"]
    keep = "i(vsupply)", "v(b0_battery_low)"
    found = simulate([*deck, f"Vusb b0_vin 0 {USB_VOLTS}"], "op", *keep)
    return float(found[keep[0]][0]), bool(found[keep[1]][0] < 1.65)
