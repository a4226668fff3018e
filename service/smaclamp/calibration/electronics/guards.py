"""What stops the test at once."""

import math

from smaclamp.calibration.electronics.plan import SLOWEST_INPUT, Plan
from smaclamp.domain.troubles import Trouble
from smaclamp.errors import UserError

FASTEST_LEAK = 0.03
"""The share of its voltage that a sound bank may lose in a second."""
FASTEST_BLEED = 2.0
"""Over the declared rate."""
LEAST_HELD = 0.75
"""Sag takes no more than the rest."""


class Stopped(UserError):
    """The test was cut short."""

    def __init__(self, message: str, heated: bool = False, fault: Trouble | None = None) -> None:
        super().__init__(message)
        self.heated = heated
        """Current may have passed through the element."""
        self.fault = fault
        """What the service should find latched."""
        self.clamp = ""


def does_not_charge() -> Stopped:
    return Stopped(
        "The bank does not charge. Check the charger, its supply and the voltage sensor. "
        "A fire switch that is stuck on looks the same, and may have heated the element.",
        heated=True,
    )


def does_not_bleed() -> Stopped:
    return Stopped(
        "The bank does not bleed. Check the bleed resistor and its switch, bank.bleed_ohm, "
        "the voltage sensor, and that the charger stops."
    )


class VoltageGuard:
    """Watches every reading of the bank's voltage, and allows for inputs as slow and noisy as can be measured."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.ceiling = math.inf
        """A reading above this means a charger that does not stop."""
        self._floor, self._last = 0.0, math.nan
        """The least that a sound bank has left of its earlier readings, and the last of those."""
        self._at = self._valid_at = math.nan
        self._bled_at = -math.inf

    def watch(self, volts: float, now: float, bleeding: bool) -> None:
        plan = self._plan
        if math.isnan(self._at):
            self._at = self._valid_at = now
        if bleeding:
            self._bled_at = now
        rate = FASTEST_LEAK + FASTEST_BLEED / plan.bleed_time * (self._at < self._bled_at + SLOWEST_INPUT)
        self._floor *= math.exp(-rate * (now - self._at))
        self._at = now
        if math.isnan(volts):  # noise can take an empty bank's reading out of a narrow range for a moment
            if now > self._valid_at + SLOWEST_INPUT:
                raise Stopped(
                    "The bank's voltage reads out of range. Check the sensor, its cable and io.bank_voltage."
                )
            return
        self._valid_at = now
        if volts > self.ceiling + plan.margin + plan.esr_drop:
            raise Stopped(
                f"The bank reached {volts:.1f} V, where the charger should have stopped below "
                f"{self.ceiling:.1f} V. Check the charger, bank.charge_current_a, bank.capacitance_f, and the "
                "scales of io.charger_setpoint and io.bank_voltage."
            )
        if volts < LEAST_HELD * (self._floor - plan.esr_drop) - 2 * plan.margin:
            raise Stopped(
                "The bank does not hold its charge, and may have heated the element. "
                "Replace the fire switch if it is stuck on. Otherwise check the bleed switch and the bank.",
                heated=True,
                fault=Trouble.FIRE_SWITCH_STUCK_ON,
            )
        if volts != self._last:  # a reading that repeats may be an old one
            self._floor, self._last = max(self._floor, volts), volts
