"""Decides what the outputs do and what the faces may say. No I/O, no clock, no asyncio.

Five stages run in order: `inputs`, `estimation`, `diagnosis`, `sequencing` and `outputs`. Each keeps its own
state and returns a frozen result. `controller` passes those results from one to the next.
"""
