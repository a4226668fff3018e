"""What every layer speaks: states, commands, faults, signals, the process image, snapshots and events."""
