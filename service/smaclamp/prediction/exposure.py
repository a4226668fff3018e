"""How each fault of the hardware shows on a given clamp, and what it can break before it does.

`check` and the manual print this list, and the safety tests excuse nothing that is not on it.
A time does not count while the network stalls.
"""

import math
from dataclasses import dataclass

from smaclamp.config.base import MM
from smaclamp.config.cell import Config
from smaclamp.config.clamp import ClampConfig
from smaclamp.control.diagnosis.force import WEAK_TIME, WEAK_TIME_CUTTING
from smaclamp.control.diagnosis.jaw import DISTURBED_CONVERSIONS, SETTLING_LAGS
from smaclamp.control.estimation.bank import COLLAPSE
from smaclamp.control.inputs.air import FLOW_TIMEOUT
from smaclamp.control.parameters import SEAT_MARGIN
from smaclamp.domain.troubles import Trouble

UNSEEN = math.inf


@dataclass(frozen=True)
class Exposure:
    fault: str
    seen: str
    """By which sensor, and when; empty if it cannot be seen."""
    troubles: tuple[Trouble, ...]
    """What the service may report. Which one depends on what the sensors can tell apart."""
    at_risk: dict[str, float]
    """The promises that it can break, and for how many seconds after it takes effect. `UNSEEN` has no limit.

    "OpenTimeLeft" is that part of P2 alone, with `ClosingSoon`: `Open` itself may still be right.
    """
    blind_within_mm: float = math.inf
    """P1 is at risk only with the jaw this near the part."""

    @property
    def risk_text(self) -> str:
        parts = []
        for promise, seconds in self.at_risk.items():
            near = promise == "P1" and self.blind_within_mm < math.inf
            where = f" with the jaw within {self.blind_within_mm:.2g} mm of the part" if near else ""
            parts.append(
                f"{promise} {'unseen' if seconds == UNSEEN else f'for up to {seconds:.2g} s'}{where}"
            )
        return "; ".join(parts) or "none"


def shows_discharge_curve(config: Config, clamp: ClampConfig) -> bool:
    """Whether its inputs are fast enough to follow a pulse. If not, it is judged by its start and end."""
    if not (clamp.bank and clamp.io.bank_voltage):
        return False
    electronics, module = config.electronics(clamp), config.modules[config.module_of(clamp)]
    time_constant = clamp.bank.capacitance_f * config.actuator(clamp).element.resistance(0.5)
    lag = clamp.io.bank_voltage.lag_s + electronics.input_filter
    interval = max(config.cell.scan_ms / 1000, electronics.input_age)
    return time_constant >= max(2 * interval + 2 * module.delay_ms / 1000, 3 * lag)


def exposures(config: Config, clamp: ClampConfig) -> list[Exposure]:
    """One entry for each fault that this clamp's hardware can have."""
    io, module = clamp.io, config.modules[config.module_of(clamp)]
    actuator, scan = config.actuator(clamp), config.cell.scan_ms / 1000
    electronics = config.electronics(clamp)
    lag = max(
        (sensor.lag_s + electronics.input_filter for sensor in (io.position, io.force) if sensor), default=0.0
    )
    prompt = 3 * scan + 2 * (module.delay_ms / 1000 // scan) * scan
    analog = bool(io.position or io.force)
    converting = (1 + DISTURBED_CONVERSIONS) * max(electronics.input_age, scan) * analog
    soon = prompt + max(converting + SETTLING_LAGS * lag, electronics.bounce + scan)

    def fitted(*names: str) -> str:
        return " or ".join(name.replace("_", " ") for name in names if getattr(io, name))

    def limit(sensors: str) -> float:
        return soon if sensors else UNSEEN

    def risks(**seconds: float) -> dict[str, float]:
        return {promise: time for promise, time in seconds.items() if time}

    def ways(*pairs: tuple[object, str]) -> str:
        return "; ".join(text for sensor, text in pairs if sensor)

    gap, seat, force = fitted("position", "open_switch"), fitted("position", "closed_switch"), fitted("force")
    jaw = fitted("position", "force", "open_switch", "closed_switch")
    part = fitted("position", "force", "closed_switch")
    thermometer = fitted("ambient", "temperature")
    bank, heated = actuator.bank, clamp.hold.mode == "current" or not clamp.bank
    time_constant = bank.capacitance * actuator.element.resistance(0.5) if bank else 0.0
    curve = shows_discharge_curve(config, clamp)
    voltage_lag = (io.bank_voltage.lag_s if io.bank_voltage else 0.0) + electronics.input_filter
    collapse = (
        prompt + electronics.input_age + voltage_lag + (COLLAPSE + 2 * electronics.spike) * time_constant
    )
    pulse = "bank voltage, in the next pulse"
    closes_early = (gap, f"{gap}, when the jaw falls short")
    window = 0.0
    if io.position:
        error = io.position.error + electronics.noise * clamp.full_scale("position")
        window = clamp.tolerances.part_size_mm + 3 * error + SEAT_MARGIN / MM
    if io.closed_switch:
        window = min(window or math.inf, clamp.closed_trip / MM)

    weakening = (
        f"at once if it is {100 * electronics.vibration:g} % under the minimum, "
        f"else after {WEAK_TIME:g} s, or {WEAK_TIME_CUTTING:g} s in a cut"
    )

    found = [
        Exposure(
            "broken_wire",
            ways((jaw, f"{jaw}, at once while open"), (bank, pulse)),
            (Trouble.BROKEN_WIRE, Trouble.NO_DISCHARGE, Trouble.BROKEN_STRAND, Trouble.JAW_JAMMED),
            risks(P2=limit(jaw), OpenTimeLeft=UNSEEN),
        ),
        Exposure(
            "broken_strand",
            ways(
                (curve, f"{pulse}, against the tolerances and against this clamp's pulses since the start"),
                closes_early,
            ),
            (Trouble.BROKEN_STRAND, Trouble.NO_DISCHARGE, Trouble.BROKEN_WIRE, Trouble.HOT_AMBIENT),
            risks(P1=0 if force else UNSEEN, P2=limit(gap), P4=UNSEEN, OpenTimeLeft=UNSEEN),
        ),
        Exposure(
            "shorted_element",
            ways((curve, pulse), closes_early),
            (Trouble.SHORTED_ELEMENT, Trouble.WEAK_PULSE, Trouble.JAW_JAMMED, Trouble.CLOSED_UNASKED),
            risks(
                P2=0 if curve and not heated else limit(gap),
                OpenTimeLeft=UNSEEN if heated or not curve else 0,
            ),
        ),
        Exposure(
            "jaw_jammed",
            ways((jaw, f"{jaw}, when the jaw should have moved")),
            (Trouble.JAW_JAMMED, Trouble.WEAK_SPRING, Trouble.SENSOR_FROZEN),
            risks(P1=0 if force else UNSEEN, P2=0 if gap else UNSEEN, OpenTimeLeft=0 if gap else UNSEEN),
            window + clamp.tolerances.part_size_mm if seat else math.inf,
        ),
        Exposure(
            "no_workpiece",
            ways((part, f"{part}: the state is Empty")),
            (Trouble.PART_LOST,),
            risks(P1=limit(part)),
        ),
        Exposure(
            "weak_spring",
            ways((force, f"force: {weakening}")),
            (Trouble.WEAK_SPRING,),
            risks(P1=limit(force)),
        ),
        Exposure(
            "sensor_frozen",
            "the bounds, in the next cycle; until then its readings narrow nothing",
            (
                Trouble.SENSOR_FROZEN,
                Trouble.JAW_JAMMED,
                Trouble.NO_DISCHARGE,
                Trouble.CHARGER_DEAD,
                Trouble.HOT_AMBIENT,
            ),
            {},
        ),
        Exposure(
            "sensor_open",
            "an analog sensor, at once by its range; a switch, when it should be on",
            (
                Trouble.SENSOR_OPEN,
                Trouble.THERMOMETER_OPEN,
                Trouble.VOLTAGE_SENSOR_OPEN,
                Trouble.JAW_JAMMED,
                Trouble.PART_LOST,
            ),
            {},
        ),
        Exposure(
            "hot_ambient",
            ways((thermometer, f"{thermometer}, once above the declared range")),
            (Trouble.HOT_AMBIENT, Trouble.TOO_WARM, Trouble.WEAK_SPRING),
            risks(P1=0 if thermometer or force else UNSEEN, P4=0 if thermometer else UNSEEN),
        ),
        Exposure(
            "io_offline",
            f"the link, within {module.timeout_ms / 1000 + scan:.2g} s",
            (Trouble.IO_LOST,),
            risks(
                P3=UNSEEN if module.waive_watchdog else module.watchdog.timeout_ms / 1000 + prompt - 2 * scan,
                P4=UNSEEN if module.waive_watchdog and heated else 0,
            ),
        ),
        Exposure(
            "io_slow",
            "the link, after three slow replies",
            (Trouble.IO_SLOW,),
            risks(P3=(clamp.permit.timeout_ms + module.timeout_ms) / 1000),
        ),
    ]
    if bank:
        found += [
            Exposure(
                "fire_switch_stuck_on",
                "bank voltage, at once if the bank is charged, else as soon as it should charge",
                (Trouble.FIRE_SWITCH_STUCK_ON,),
                risks(P1=collapse),
            ),
            Exposure("fire_switch_stuck_off", pulse, (Trouble.NO_DISCHARGE, Trouble.BROKEN_STRAND), {}),
            Exposure("charger_dead", "bank voltage, in the next charge", (Trouble.CHARGER_DEAD,), {}),
            Exposure(
                "charger_stuck_on",
                "bank voltage, as soon as the charger should be off",
                (Trouble.CHARGER_STUCK_ON, Trouble.BLEED_FAILED, Trouble.BROKEN_STRAND),
                risks(P4=4 * time_constant + collapse + electronics.charger_delay + electronics.charger_ramp),
            ),
            Exposure(
                "bank_aged",
                "bank voltage, in the next charge"
                + (", or in a pulse unless the tolerances hide it" if curve else ""),
                (Trouble.BANK_AGED, Trouble.WEAK_PULSE),
                risks(P2=limit(gap), OpenTimeLeft=UNSEEN),
            ),
        ]
    if heated:
        found.append(
            Exposure(
                "heater_dead",
                ways(closes_early),
                (Trouble.CLOSED_UNASKED, Trouble.JAW_JAMMED),
                risks(P2=limit(gap), OpenTimeLeft=UNSEEN),
            )
        )
    if io.ambient:
        # The air is always calm, so this sensor is believed without moving.
        sees_force = force or io.temperature
        at_risk = risks(
            P1=0 if sees_force else UNSEEN, P2=0 if gap else UNSEEN, P4=UNSEEN, OpenTimeLeft=UNSEEN
        )
        found.append(Exposure("sensor_frozen (ambient)", "", (), at_risk))
    if io.air:
        later = fitted("temperature", "force")
        seen = ways(
            (
                io.air_flow,
                f"air flow, within {FLOW_TIMEOUT + 2 * electronics.flow_delay + prompt:.2g} s of cooling",
            ),
            (later, f"{later}, by a late Clamped"),
        )
        found.append(Exposure("air_failed", seen, (Trouble.AIR_FAILED,), {}))
    return found
