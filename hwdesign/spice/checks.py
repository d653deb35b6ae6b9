"""Each simulated figure with its target. The tests and the docs' tables both come from here."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache

from hwdesign.circuit.board import BOARDS, CHANNELS, DIGITAL, board
from hwdesign.circuit.breadboard import breadboard
from hwdesign.circuit.netlist import GROUND
from hwdesign.spice import driver, overload, power, response, wearer
from hwdesign.spice.bench import DRY, GEL, SMALL_DRY, Bench

Figures = tuple[float, ...]

RAIL_TOLERANCE = 0.02
USB_VOLTS = (4.75, 5.25)
# docs/breadboard.md owns up to both.
KNOWN_MISSES = {
    ("Noise, 20 to 450 Hz", "Breadboard"),
    ("Touching the board's ground; 1 board", "Breadboard"),
}


@cache
def benches() -> dict[str, Bench]:
    """The tables' columns."""
    return {
        "Board, bipolar": Bench(board()),
        "Board, monopolar": Bench(board(), mode="monopolar"),
        "Breadboard": Bench(breadboard()),
    }


@dataclass(frozen=True)
class Check:
    """One row of a table.

    Attributes:
        boards: how many whole boards are worn; 0 for one channel, which is all that it needs.
        meets: none for a figure that is only stated.
        needs_board: the breadboard has no such figure.
        is_slow: only `python -m hwdesign.spice` works it out.
    """

    name: str
    measure: Callable[[Bench], float | Figures]
    form: str
    target: str = ""
    meets: Callable[..., bool] | None = None
    boards: int = 0
    needs_board: bool = False
    is_slow: bool = False

    def applies(self, bench: Bench) -> bool:
        return response.has_ads(bench) or not (self.needs_board or self.boards > 1)

    def figures(self, bench: Bench) -> Figures:
        if self.boards and response.has_ads(bench):
            bench = replace(bench, channels=self.boards * CHANNELS)
        found = self.measure(bench)
        return found if isinstance(found, tuple) else (found,)

    def passes(self, figures: Figures) -> bool:
        return self.meets is None or self.meets(*figures)

    def cell(self, figures: Figures) -> str:
        text = self.form.format(*figures)
        return text if self.passes(figures) else f"**{text}: misses**"


def _lowest_rails(bench: Bench) -> Bench:
    supply = power.NOMINAL_VOLTS if response.has_ads(bench) else USB_VOLTS[0]
    return replace(bench, supply=supply, rail_error=-RAIL_TOLERANCE)


def highest_rails(bench: Bench) -> Bench:
    supply = power.FRESH_VOLTS if response.has_ads(bench) else USB_VOLTS[1]
    return replace(bench, supply=supply, rail_error=RAIL_TOLERANCE)


def _noise(bench: Bench) -> float:
    return 1e6 * response.noise_rms(bench)


def _overload(bench: Bench) -> Figures:
    found = overload.overloads(highest_rails(bench))
    volts = [each.pin_volts for each in found]
    seconds = max(each.recovery_seconds for each in found)
    return seconds, min(map(min, volts)), max(map(max, volts))


def _hum(bench: Bench) -> Figures:
    found = driver.hum(bench)
    return found.worst_db, 1e6 * found.skin_volts.max()


def _margin(bench: Bench) -> float:
    """One board is also tried with a single channel worn, which makes the fastest loop."""
    counts = {1, bench.channels} if bench.channels <= CHANNELS else {bench.channels}
    return min(driver.phase_margin(replace(bench, channels=count)) for count in counts)


def _current(touching: str | None, is_faulty: bool) -> Callable[[Bench], Figures]:
    def measure(bench: Bench) -> Figures:
        bench = highest_rails(bench)
        if is_faulty:
            amps = wearer.fault_currents(bench, touching=touching)
        else:
            amps = wearer.currents(bench, wearer.normal_conditions(bench), touching=touching)
        return 1e6 * max(amps.values()), len(amps)

    return measure


def _battery(bench: Bench) -> Figures:
    found = power.discharge(bench)
    return found.hours, 1e3 * found.amps, found.warning_volts, found.least_volts


def _warns_in_time(warning_volts: float, least_volts: float) -> bool:
    """With the monitor 2 % low, and its divider 1.8 %."""
    return 0.962 * warning_volts > least_volts


_SIZES = (("1 board", 1), ("8 boards", BOARDS))
_BATTERY = "{:.1f} h at {:.0f} mA; warns at {:.2f} V, works to {:.2f} V"

PERFORMANCE = (
    Check("Gain, 70 to 200 Hz", response.amplifier_gain, "{:.1f}"),
    Check(
        "Band at 4 kHz",
        lambda bench: response.sampled_response(bench).corners(),
        "{:.1f} to {:.0f} Hz",
        "10 to 500 Hz",
        lambda low, high: low <= 10 and high >= 500,
    ),
    Check(
        "Band, small dry contacts",
        lambda bench: response.sampled_response(replace(bench, contact=SMALL_DRY)).corners(),
        "{:.1f} to {:.0f} Hz",
    ),
    Check("Aliases at 4 kHz", response.alias_rejection_db, "-{:.0f} dB"),
    Check(
        "At 2 kHz: upper corner; aliases",
        lambda bench: (
            response.sampled_response(bench, 2000).corners()[1],
            response.alias_rejection_db(bench, 2000),
        ),
        "{:.0f} Hz; -{:.0f} dB",
        needs_board=True,
    ),
    Check("1 MHz at the INA118's input", response.radio_rejection_db, "-{:.0f} dB"),
    Check(
        "Error of ±5 mV on ±300 mV",
        lambda bench: 100 * overload.distortion(_lowest_rails(bench)),
        "{:.2f} %",
        "No clipping: under 1 %",
        lambda percent: percent < 1,
    ),
    Check(
        "Overload: recovery; the converter's pin",
        _overload,
        "{:.2f} s; {:.2f} to {:.2f} V",
        "1 s; -1.6 to 3.3 V",
        lambda seconds, lowest, highest: seconds <= 1 and lowest > -1.6 and highest < 3.3,
    ),
    Check("Noise, 20 to 450 Hz", _noise, "{:.2f} µV", "Under 2 µV rms", lambda uv: uv < 2),
    Check(
        "Noise, gel; dry",
        lambda bench: tuple(_noise(replace(bench, contact=each)) for each in (GEL, DRY)),
        "{:.1f}; {:.1f} µV",
    ),
    *(
        Check(
            f"Mains rejection and hum, {name}",
            _hum,
            "{:.0f} dB; {:.1f} µV",
            "100 dB",
            lambda db, _: db >= 100,
            boards,
        )
        for name, boards in _SIZES
    ),
    Check(
        "Mains rejection, driver held still",
        lambda bench: driver.hum(bench, is_driven=False).worst_db,
        "{:.0f} dB",
        is_slow=True,
    ),
    *(
        Check(f"Phase margin, {name}", _margin, "{:.0f}°", "45°", lambda pm: pm >= 45, boards)
        for name, boards in _SIZES
    ),
    Check(
        "Battery, 1 board",
        _battery,
        _BATTERY,
        "8 h",
        lambda hours, _, warning, least: hours >= 8 and _warns_in_time(warning, least),
        boards=1,
        needs_board=True,
    ),
    Check(
        "Battery, 8 boards",
        _battery,
        _BATTERY,
        "Warns in time",
        lambda _, __, warning, least: _warns_in_time(warning, least),
        BOARDS,
    ),
)


def _currents(
    name: str, limit: int | None, touching: str | None = None, *, is_faulty: bool = False
) -> Iterator[Check]:
    """For one board and for a stack. `limit` is in microamps."""
    form = "{:.1f} µA" if limit == 10 else "{:.0f} µA"
    for size, boards in _SIZES:
        yield Check(
            f"{name}; {size}",
            _current(touching, is_faulty),
            form + ", of {} faults" * (is_faulty and not touching),
            f"Under {limit} µA" if limit else "",
            (lambda microamps, _: microamps < limit) if limit else None,
            boards,
            needs_board=touching not in (None, GROUND),
            is_slow=not limit or (is_faulty and touching is not None),
        )


CURRENTS = (
    *_currents("Normal", 10),
    *_currents("The worst single fault", 50, is_faulty=True),
    *_currents("Touching the board's ground", 10, GROUND),
    *_currents("Touching an auxiliary input", 50, "SENSOR0"),
    *_currents("A lead on a wrong pin **and** the worst fault", 50, "GROUND_PINS", is_faulty=True),
    *_currents("Touching ground **and** the worst fault", None, GROUND, is_faulty=True),
    *_currents("Touching 3.3 V", None, DIGITAL),
)
