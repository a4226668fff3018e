"""The Modbus client for the remote I/O that each clamp is wired to."""

from smaclamp.fieldbus.bus import Bus
from smaclamp.fieldbus.survey import Sighting, survey

__all__ = ["Bus", "Sighting", "survey"]
