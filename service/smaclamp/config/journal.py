"""The journal."""

from pydantic import Field

from smaclamp.config.base import Section


class JournalConfig(Section):
    max_size_mb: float = Field(100.0, ge=1, le=100000)
    """The oldest records go when the file reaches this size."""
