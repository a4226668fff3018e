"""What the hardware does, in SI units (temperatures in °C), with no I/O."""
