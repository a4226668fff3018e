"""How far a clamp's charger, bank, relays and inputs may be from ideal ones."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Electronics:
    """The worst of each effect, in SI units. A share is of 1, and the real part may have any less."""

    charger_delay: float
    """From its enable input to the first current."""
    charger_ramp: float
    """The soft start: from the first current to the whole."""
    charger_error: float
    """The share by which it stops above or below its set-point."""
    charger_taper: float
    """Over this last share of the way its current falls to nothing."""
    charger_power: float
    """The least power at which it may limit its current."""
    capacitance_rise: float
    """The share by which dQ/dV rises from empty to full. The declared capacitance is that at half voltage."""
    esr_factor: float
    """The real ESR over the declared one."""
    sag: float
    """Dielectric absorption: the share of a step in voltage that the bank takes back in about a second."""
    leakage: float
    """The share of its voltage that the bank loses in a second."""
    output_delay: float
    """Of a relay or valve, on top of the module's own delay."""
    input_age: float
    """The time between two conversions of an analog input, on top of the module's own delay."""
    input_filter: float
    """The time constant of the analog inputs' filter, on top of each sensor's own lag."""
    noise: float
    """The peak of the converter's noise, hum and rounding together, as a share of the input's full scale."""
    spike: float
    """What any clamp's pulse adds to every analog input for `SPIKE_TIME`, as a share of its full scale."""
    thermometer_age: float
    """The time between two updates of a temperature input."""
    thermometer_lag: float
    """A time constant on top of the sensor's own."""
    thermometer_loss: float
    """The share of the element's rise above the air that its thermometer misses."""
    zero_drift: float
    """Of the load cell, in N."""
    vibration: float
    """What cutting adds to the load cell's reading, either way, as a share of the force."""
    bounce: float
    """Of any switch."""
    flow_delay: float
    """How long the flow switch takes to follow the air, either way."""
    network_stall: float
    """The longest that the network holds a request or a reply back."""


SPIKE_TIME = 0.01
"""How long a pulse disturbs the inputs."""
ABSORPTION_TIME = 0.4
"""The time constant of sag and rebound, which are then all but over in a second."""
