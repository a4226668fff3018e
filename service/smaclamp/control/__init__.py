"""Decides what the outputs do and what the faces may say. No I/O, no clock, no asyncio."""
