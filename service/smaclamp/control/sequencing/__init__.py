"""Stage 4. Commands, verdicts and faults become states, and what each clamp wants."""
