"""The running cell: the controller, given a clock, a journal and I/O. This is all that a face sees."""

from smaclamp.cell.cell import Cell, Listener
from smaclamp.cell.clock import Clock

__all__ = ["Cell", "Clock", "Listener"]
