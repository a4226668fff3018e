"""Simulated clamps, I/O modules and machine. The service reaches them over Modbus only."""
