"""What a configured clamp will do, and which faults it cannot see. For `check` and `design`, not for a scan."""
