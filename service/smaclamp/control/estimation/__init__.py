"""Stage 2. Measurements become a hot and a cold bound on each element, and say where they leave the model."""
