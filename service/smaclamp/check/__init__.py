"""What a configured cell will do: each clamp's figures, the warnings with their remedies, and its faults."""

from smaclamp.check.report import ClampReport, Report, check

__all__ = ["ClampReport", "Report", "check"]
