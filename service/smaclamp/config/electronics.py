"""The imperfections of a clamp's electronics that the service allows for."""

from pydantic import Field

from smaclamp.config.base import Section
from smaclamp.physics.circuit import Bank
from smaclamp.physics.electronics import Electronics

USUAL_CHARGER_POWER = 750.0
LARGE_CHARGER_SHARE = 0.75
"""A charger too large for the usual limit is taken to give this share of its top voltage times its current."""


class ElectronicsConfig(Section):
    """The worst of each effect. The defaults cover ordinary parts, and `smaclamp calibrate` measures real ones."""

    charger_delay_ms: float = Field(200.0, ge=0, le=5000)
    """From the charger's enable input to its first current."""
    charger_ramp_ms: float = Field(200.0, ge=0, le=5000)
    """Its soft start: from the first current to the whole."""
    charger_error_pct: float = Field(1.5, ge=0, le=10)
    """How far above or below its set-point it stops."""
    charger_taper_pct: float = Field(5.0, ge=0, le=30)
    """It slows down over this last part of the way."""
    charger_power_w: float | None = Field(None, ge=1, le=1e6)
    """The least power at which it limits its current. By default 750, or three quarters of
    bank.max_voltage_v × bank.charge_current_a if that is more."""
    capacitance_rise_pct: float = Field(10.0, ge=0, le=60)
    """How much the bank's capacitance rises from empty to full. bank.capacitance_f is that at half voltage."""
    esr_factor: float = Field(2.0, ge=1, le=20)
    """The real ESR over bank.esr_ohm."""
    sag_pct: float = Field(3.0, ge=0, le=15)
    """How far the bank sags after a charge, and rebounds after a pulse, in about a second."""
    leakage_pct_s: float = Field(0.2, ge=0, le=3)
    """What the bank loses of its voltage in a second."""
    output_delay_ms: float = Field(20.0, ge=0, le=500)
    """Of a relay or valve, on top of the module's delay_ms."""
    input_age_ms: float = Field(50.0, ge=0, le=2000)
    """The time between two conversions of an analog input, on top of the module's delay_ms."""
    input_filter_ms: float = Field(20.0, ge=0, le=1000)
    """The time constant of the analog inputs' filter, on top of each sensor's lag_s."""
    noise_pct: float = Field(0.22, ge=0, le=3)
    """The peak of the converter's noise, hum and rounding, of each input's full_scale, on top of its noise."""
    spike_pct: float = Field(5.0, ge=0, le=20)
    """What any clamp's pulse adds to every analog input for 10 ms, of its full_scale."""
    thermometer_age_ms: float = Field(400.0, ge=0, le=5000)
    """The time between two updates of a temperature input."""
    thermometer_lag_ms: float = Field(300.0, ge=0, le=10000)
    """A time constant on top of its lag_s."""
    thermometer_loss_pct: float = Field(15.0, ge=0, le=60)
    """How much of the element's rise above the air its thermometer misses."""
    zero_drift_n: float = Field(50.0, ge=0, le=1e5)
    """How far the load cell's zero wanders."""
    vibration_pct: float = Field(40.0, ge=0, le=60)
    """What cutting adds to the load cell's reading, either way."""
    bounce_ms: float = Field(30.0, ge=0, le=500)
    """Of any switch."""
    flow_delay_ms: float = Field(500.0, ge=0, le=10000)
    """How long the flow switch takes to follow the air."""
    network_stall_ms: float = Field(150.0, ge=0, le=5000)
    """The longest that the network holds a request or a reply back."""

    def electronics(self, bank: Bank | None) -> Electronics:
        rated = bank.max_voltage * bank.charge_current if bank else 0.0
        return Electronics(
            charger_delay=self.charger_delay_ms / 1000,
            charger_ramp=self.charger_ramp_ms / 1000,
            charger_error=self.charger_error_pct / 100,
            charger_taper=self.charger_taper_pct / 100,
            charger_power=self.charger_power_w or max(USUAL_CHARGER_POWER, LARGE_CHARGER_SHARE * rated),
            capacitance_rise=self.capacitance_rise_pct / 100,
            esr_factor=self.esr_factor,
            sag=self.sag_pct / 100,
            leakage=self.leakage_pct_s / 100,
            output_delay=self.output_delay_ms / 1000,
            input_age=self.input_age_ms / 1000,
            input_filter=self.input_filter_ms / 1000,
            noise=self.noise_pct / 100,
            spike=self.spike_pct / 100,
            thermometer_age=self.thermometer_age_ms / 1000,
            thermometer_lag=self.thermometer_lag_ms / 1000,
            thermometer_loss=self.thermometer_loss_pct / 100,
            zero_drift=self.zero_drift_n,
            vibration=self.vibration_pct / 100,
            bounce=self.bounce_ms / 1000,
            flow_delay=self.flow_delay_ms / 1000,
            network_stall=self.network_stall_ms / 1000,
        )
