"""The warnings of `smaclamp check`, each with a remedy that names a key and a value."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from smaclamp.check.trials import Change, Trials
from smaclamp.config.cell import Config
from smaclamp.config.clamp import ClampConfig
from smaclamp.config.hosts import is_loopback
from smaclamp.design.rounding import to_figures
from smaclamp.physics.actuator import Actuator, Variation
from smaclamp.physics.alloy import MPA
from smaclamp.physics.life import WORKING_CYCLES, WORKING_STRAIN, WORKING_STRESS, cycles_at, peak_stress
from smaclamp.physics.model import Model
from smaclamp.prediction.forecast import Forecast

SPARE_FORCE = 1.03
MOST_LOST = 1 / 3
"""The share of a pulse that may go into ESR and leads without a warning."""
REDESIGN = "No single key cures it: size the clamp afresh with `smaclamp design size`."
_ECHOES_OF_STROKE = ("bank", "overheats", "heater", "watchdog_time", "hold", "top_up")
"""A gap that is out of reach makes every dose look too small."""


@dataclass(frozen=True)
class Advice:
    code: str
    place: str
    cause: str
    remedy: str
    changes: tuple[Change, ...] = ()
    """Any one of these cures it."""


def advise_on_cell(config: Config) -> Iterator[Advice]:
    for name, module in config.modules.items():
        if module.waive_watchdog:
            cause = "with no watchdog, its outputs stay on if the service dies."
            remedy = "Fit a module with one, and remove waive_watchdog."
            yield Advice("watchdog", f'module "{name}"', cause, remedy)
    for name, server in (("opcua", config.opcua), ("web", config.web)):
        if server.enabled and server.allow_anonymous and not is_loopback(server.host):
            cause = f"anyone who reaches {server.host} can open a clamp."
            remedy = f"Remove {name}.allow_anonymous, and add users with `smaclamp user add`."
            yield Advice("anonymous", name, cause, remedy)


def advise_on_clamp(clamp: ClampConfig, predicted: Forecast, trials: Trials) -> Iterator[Advice]:
    case = _Case(clamp, predicted, trials)
    echoes = _ECHOES_OF_STROKE if "stroke" in predicted.obstacles else ()
    yield from (case.obstacle(code) for code in predicted.obstacles if code not in echoes)
    yield from case.window()
    yield from case.life()
    yield from case.circuit()


def most_current(clamp: ClampConfig, actuator: Actuator, predicted: Forecast) -> float:
    tolerances = clamp.tolerances.tolerances(actuator)
    if not actuator.bank:
        return actuator.heater_current * tolerances.current.high
    least = actuator.element.least_resistance * tolerances.resistance.low
    return predicted.dose_v / (least + actuator.loop_resistance)


def _lost_share(actuator: Actuator) -> float:
    return actuator.loop_resistance / (actuator.loop_resistance + actuator.element.resistance(0.5))


def _lasts(actuator: Actuator) -> bool:
    return cycles_at(peak_stress(actuator), 0.0) >= WORKING_CYCLES


def _has_window(clamp: ClampConfig, predicted: Forecast) -> bool:
    return predicted.sure_window_s >= 0.95 * clamp.hold.window_s


class _Case:
    def __init__(self, clamp: ClampConfig, predicted: Forecast, trials: Trials) -> None:
        self._clamp, self._predicted, self._trials = clamp, predicted, trials
        self._actuator = trials.config.actuator(clamp)
        self._place = f'clamp "{clamp.name}"'

    def _advice(self, code: str, cause: str, changes: Iterable[Change], more: str = "") -> Advice:
        changes = tuple(changes)
        options = ", or ".join(map(str, changes))
        if changes and changes[-1].key == "element.max_temperature_c":
            options += ", if the element's maker allows that"
        remedy = f"{options[:1].upper()}{options[1:]}." if changes else REDESIGN
        return Advice(code, self._place, cause, f"{remedy} {more}".strip(), changes)

    def obstacle(self, code: str) -> Advice:
        clamp, predicted, limit = self._clamp, self._predicted, self._actuator.element.max_temperature
        otherwise = ""
        factors: dict[str, float]
        match code:
            case "stroke":
                cause = (
                    f"fully hot, the jaw is sure to open only {predicted.most_gap_mm:.2f} mm, "
                    f"but Open takes {predicted.gap_needed_mm:.2f} mm."
                )
                factors = {"element.length_mm": 8, "spring.stop_mm": 8, "clearance_mm": 0.1}
            case "force":
                return self._force()
            case "bank" if clamp.bank:
                half, volts = clamp.bank.capacitance_f / 2, clamp.bank.max_voltage_v
                cause = (
                    f"the bank is too small: it stores {half * volts**2:.0f} J at {volts:g} V, "
                    f"but opening takes up to {half * predicted.needed_v**2:.0f} J."
                )
                factors = {"bank.capacitance_f": 2.5 * (predicted.needed_v / volts) ** 2}
            case "overheats":
                cause = f"the heat that opens the coldest clamp would take the hottest past {limit:g} °C."
                factors = {"clearance_mm": 0.2, "element.max_temperature_c": 2}
                if clamp.bank and not clamp.io.charger_setpoint:  # it overshoots by less if it is slower
                    factors = {"bank.charge_current_a": 0.1} | factors
                otherwise = "Narrower tolerances help too: see `smaclamp calibrate`."
            case "heater":
                cause = (
                    f"the heater gives {self._actuator.heater_current:g} A, "
                    f"but staying open takes {predicted.hold_current_a:.3g} A and a margin."
                )
                factors = {"heater.current_a": 3 * predicted.hold_current_a / self._actuator.heater_current}
            case "watchdog_time":
                cause = "the holding current would overheat it before the watchdog trips, so it is withheld."
                remedy = "Lower its module's watchdog.timeout_ms, or regulate the current through io.heater_setpoint."
                return Advice(code, self._place, cause, remedy)
            case "top_up":
                cause = f"a pulse and a recharge take {predicted.top_up_s:.2g} s, too long to keep it open."
                factors = {"hold.window_s": 8, "bank.charge_current_a": 10}
                otherwise = "A shorter cell.scan_ms helps too."
            case "never_clamps":
                cause = (
                    f"in air at {clamp.tolerances.ambient_max_c:g} °C the element may never cool enough "
                    f"to give {clamp.min_force_n:g} N."
                )
                factors = {"min_force_n": 0.2, "tolerances.ambient_max_c": 0.3}
            case _:  # "hold"
                cause = (
                    "holding the coldest clamp open would take the hottest to "
                    f"{predicted.hold_peak_c:.0f} °C, and the limit is {limit:g} °C."
                )
                factors = {
                    "hold.window_s": 0.1,
                    "tolerances.ambient_max_c": 0.3,
                    "element.max_temperature_c": 2,
                }
                otherwise = "A thermometer on io.temperature cures it too."
        changes = self._trials.by_forecast(clamp, factors, lambda _, tried: code not in tried.obstacles)
        return self._advice(code, cause, changes, otherwise)

    def _force(self) -> Advice:
        """Judged by statics alone: a forecast of a clamp that never grips takes long to give up."""
        clamp, least, needed = self._clamp, self._predicted.least_cold_force_n, self._predicted.force_needed_n
        tolerances = self._trials.config.tolerances(clamp)
        weakest = Variation(spring=tolerances.spring.low, seat=tolerances.seat.low)

        def holds(actuator: Actuator) -> bool:
            return Model([actuator], [[weakest]]).force(1.0).item() > SPARE_FORCE * needed

        factors = {"spring.force_n": 4, "spring.pressure_mpa": 4, "element.seated_strain_pct": 0.3}
        changes = list(self._trials.by_hardware(clamp, factors, holds))
        if (lower := math.floor(least / SPARE_FORCE - (needed - clamp.min_force_n))) > 0:
            changes.append(Change("min_force_n", lower, raises=False))
        cause = f"cold, it is sure to hold only {least:.0f} N, but Clamped takes {needed:.0f} N."
        return self._advice("force", cause, changes)

    def window(self) -> Iterator[Advice]:
        clamp, predicted = self._clamp, self._predicted
        if not predicted.obstacles and clamp.hold.mode == "none" and not _has_window(clamp, predicted):
            sure, wanted = predicted.sure_window_s, clamp.hold.window_s
            cause = f"a release is sure to stay open only {sure:.2g} s, not {wanted:g} s."
            factors = {"bank.capacitance_f": 3, "hold.window_s": 0.02}
            yield self._advice("window", cause, self._trials.by_forecast(clamp, factors, _has_window))

    def life(self) -> Iterator[Advice]:
        stress, strain = peak_stress(self._actuator), self._actuator.element.seated_strain
        if not _lasts(self._actuator):
            thicker = "element.parallel" if self._clamp.element.form == "wire" else "element.thickness_mm"
            changes = list(self._trials.by_hardware(self._clamp, {"spring.stop_mm": 2, thicker: 10}, _lasts))
            left = [self._trials.config.actuator(c.applied_to(self._clamp)).cold_force for c in changes]
            price = ""
            if left and min(left) < self._clamp.min_force_n:
                price = (
                    f"More section drags more when cold, and leaves {max(min(left), 0):.0f} N at the part."
                )
            cause = (
                f"the stress is too high for a working life: {stress / MPA:.0f} MPa allows about "
                f"{_cycles(stress, 0.0)} cycles, and {WORKING_STRESS / MPA:.0f} MPa over {WORKING_CYCLES:,}."
            )
            yield self._advice("stress", cause, changes, price)
        if strain > WORKING_STRAIN:
            change = Change("element.seated_strain_pct", 100 * WORKING_STRAIN, raises=False)
            cause = (
                f"the strain is too high for a working life: {100 * strain:.3g} % allows about "
                f"{_cycles(0.0, strain)} cycles."
            )
            remedy = f"Lengthen the element to keep its stroke, and {change}."
            yield Advice("strain", self._place, cause, remedy, (change,))

    def circuit(self) -> Iterator[Advice]:
        if not (bank := self._actuator.bank):
            return
        if (current := most_current(self._clamp, self._actuator, self._predicted)) > bank.switch_peak_current:
            change = Change("bank.switch_peak_a", 10 * math.ceil(current / 10), raises=True)
            cause = (
                f"the peak current is beyond the switch: up to {current:.0f} A, "
                f"against {bank.switch_peak_current:g} A."
            )
            remedy = f"Put more strands in series, or fit a larger switch and {change}."
            yield Advice("switch", self._place, cause, remedy, (change,))
        if (lost := _lost_share(self._actuator)) > MOST_LOST:
            resistance = self._actuator.element.resistance(0.5)
            cause = (
                f"ESR and leads take {100 * lost:.0f} % of each pulse: they have "
                f"{self._actuator.loop_resistance:.2g} Ω, and the element {resistance:.2g} Ω."
            )
            # The same section in n times as many pieces in series has n² times the resistance.
            times = int((self._actuator.loop_resistance * (1 / MOST_LOST - 1) / resistance) ** 0.5) + 1
            remedy = (
                f"Divide the same section into more pieces, and raise element.series to "
                f"{times * self._clamp.element.series} or more."
            )
            yield Advice("losses", self._place, cause, remedy)


def _cycles(stress: float, strain: float) -> str:
    return f"{to_figures(cycles_at(stress, strain), 2):,.0f}"
