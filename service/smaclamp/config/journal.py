"""The journal, and the limits of wear."""

from pydantic import Field

from smaclamp.config.base import Section


class JournalConfig(Section):
    max_size_mb: float = Field(100.0, ge=1, le=10000)
    """The oldest records go so that the journal stays under this size."""
    idle_sample_s: float = Field(10.0, ge=0.5, le=3600)
    """How often a clamp's values are recorded between its cycles."""
    worn_below_pct: float = Field(10.0, ge=0, le=90)
    """Warn when no more than this share of an element's life remains."""
    hot_life_h: float = Field(2000.0, gt=0, le=1e6)
    """The time that an element lasts at its half-stroke temperature. Each further 20 K halves it."""
    resistance_drift_pct: float = Field(10.0, ge=1, le=100)
    """Warn when the element's resistance has moved this far from its first values."""
    capacitance_drift_pct: float = Field(15.0, ge=1, le=100)
    """Warn when the bank's capacitance has moved this far from its first values."""
    stroke_drift_pct: float = Field(15.0, ge=1, le=100)
    """Warn when the widest gap has moved this far from its first values."""
