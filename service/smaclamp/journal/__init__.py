"""A cell's record in SQLite: events, cycles, traces, wear, calibration, and what a restart may assume."""

from smaclamp.journal.electronics import stored_electronics
from smaclamp.journal.history import History
from smaclamp.journal.journal import Journal, open_journal
from smaclamp.journal.queries import Cycle, Entry, Trace, Value
from smaclamp.journal.record import Calibration
from smaclamp.journal.sampler import TRACED
from smaclamp.journal.wear import Wear

__all__ = [
    "TRACED",
    "Calibration",
    "Cycle",
    "Entry",
    "History",
    "Journal",
    "Trace",
    "Value",
    "Wear",
    "open_journal",
    "stored_electronics",
]
