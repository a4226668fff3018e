"""How far and how fast the test may charge one clamp's bank, and how long its element must cool first."""

import math
from dataclasses import dataclass

import numpy as np

from smaclamp.calibration.guided import trial_tolerances
from smaclamp.config.cell import Config
from smaclamp.config.clamp import ClampConfig
from smaclamp.domain.messages import Rest
from smaclamp.errors import UserError
from smaclamp.physics.actuator import Variation
from smaclamp.physics.model import Model

SLOWEST_INPUT = 1.3
"""The longest, in s, from a write to its effect in a reading: relay, filter and conversion together."""
SLOWEST_START = 1.5
"""The longest that a charger may take to give its whole current."""
LONGEST_STALL = 0.45
"""How late the order to stop charging may arrive."""
WORST_NOISE = 0.01
"""Of an input's full scale. The guards allow for this, as the real noise is not yet known."""
COOL_RISE = 30.0
"""The test starts once the element can hold no more heat than this, in K, above the warmest air."""
HEAT_SHARE = 0.8
"""The bank holds at most this share of the heat that the element can take. The rest is for what the charger
adds before a failed switch shows."""
OVERDOSE = 1.4
"""An element of unknown history may have passed its limit by this factor."""
SETPOINT_ERROR = 1.1
"""The most that a charger may overshoot its set-point by."""
PROBE_SHARE = 0.25
"""The first charge goes to this share of the top, so that even a set-point scaled four times too high is safe."""
CAPACITANCE_SWING = 1.2
"""The bank's capacitance may lie this far from that at half voltage, as a factor either way."""
SLOWEST_CHARGE = 4.0
"""A power limit and a taper may draw a charge out by this factor."""
LEAST_SPAN = 12
"""The test must span so many times what a reading may be wrong by."""
_LONGEST_COOLING = 3600


@dataclass(frozen=True)
class Plan:
    """Voltages are in V, and rates in V/s."""

    limit: float
    """The element could take the whole bank from this voltage."""
    top: float
    """What the test aims for."""
    probe: float
    """The first charge, which shows whether the bank holds. Through a stuck switch it cannot overheat."""
    longest_feed: float
    """For so many seconds the element could take the charger's whole current."""
    rate: float
    fastest: float
    bleed_time: float
    """The time constant, as declared."""
    margin: float
    """What a reading may be wrong by."""
    esr_drop: float
    """The most that the charger's current adds to a reading."""

    def time_to_charge(self, volts: float) -> float:
        """A charger that takes longer has failed."""
        return SLOWEST_START + SLOWEST_INPUT + SLOWEST_CHARGE * volts / self.rate


def plan(config: Config, clamp: ClampConfig) -> Plan | None:
    """None if there is no bank. The declared values are in doubt, so it allows for what a guided run does."""
    actuator, sensor = config.actuator(clamp), clamp.io.bank_voltage
    bank, element = actuator.bank, actuator.element
    if not bank or not sensor:
        return None
    wide = trial_tolerances(config.tolerances(clamp), element.alloy, None)
    room = element.max_temperature + element.alloy.latent_rise - wide.ambient.high - COOL_RISE
    heat = HEAT_SHARE * max(room, 0.0) * element.heat_capacity * wide.heat_capacity.low
    limit = min(math.sqrt(2 * heat / (bank.capacitance * wide.capacitance.high)), bank.max_voltage)

    current, rate = bank.charge_current * wide.current.high, bank.charge_current / bank.capacitance
    fastest = CAPACITANCE_SWING * current / (bank.capacitance * wide.capacitance.low)
    top = limit / SETPOINT_ERROR
    if not clamp.io.charger_setpoint:
        top = min(top, limit - fastest * LONGEST_STALL)
    margin = sensor.error + WORST_NOISE * clamp.full_scale("bank_voltage")

    longest_feed = heat / (current**2 * element.most_resistance * wide.resistance.high)
    feed = SLOWEST_START + SLOWEST_INPUT + SLOWEST_CHARGE * PROBE_SHARE * top / rate
    probe = PROBE_SHARE * top
    if feed > longest_feed:  # then the set-point must limit the power, which is V² / R
        probe = min(probe, math.sqrt(heat / feed * element.least_resistance * wide.resistance.low))
    if probe < 2 * margin or top < LEAST_SPAN * margin:
        remedy = "Lower io.bank_voltage.error and full_scale if they are overstated"
        if not clamp.io.charger_setpoint:
            remedy = "Wire io.charger_setpoint or use a weaker charger"
        raise UserError(
            f'clamp "{clamp.name}": the element could take the bank from {limit:.1f} V at most, which leaves '
            f"too little room to test the charger. {remedy}, or state the clamp's electronics in the file."
        )
    esr_drop = 5 * bank.esr * current
    bleed_time = bank.bleed_resistance * bank.capacitance
    return Plan(limit, top, probe, longest_feed, rate, fastest, bleed_time, margin, esr_drop)


def cooling_time(config: Config, clamp: ClampConfig, rest: Rest | None) -> float:
    """Until the slowest element within the tolerances is cool: from its `rest`, or else from its hottest."""
    actuator, tolerances = config.actuator(clamp), config.tolerances(clamp)
    element, air = actuator.element, tolerances.ambient.high
    rest = rest or Rest(OVERDOSE * (element.max_temperature + element.alloy.latent_rise), 0.0)
    if rest.heat <= air + COOL_RISE:
        return 0.0
    slowest = Variation(
        heat_capacity=tolerances.heat_capacity.high,
        heat_loss=tolerances.heat_loss.low,
        cooling_shift=tolerances.transformation.low,
    )
    model = Model([actuator], [[slowest]])
    heat, martensite = np.full((1, 1), rest.heat), np.full((1, 1), rest.martensite)
    for second in range(_LONGEST_COOLING):
        if heat.item() <= air + COOL_RISE:
            return float(second)
        heat, martensite = model.advance(heat, martensite, 1.0, air, False)
    raise UserError(
        f'clamp "{clamp.name}": in air of {air:g} °C the element might never cool enough for the test. '
        "Lower tolerances.ambient_max_c, or state the clamp's electronics in the file."
    )
