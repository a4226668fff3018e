"""Stage 1. Raw readings, the time and the last outputs become measurements."""
