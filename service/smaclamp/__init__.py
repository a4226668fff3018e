"""smaclamp runs shape-memory-alloy clamps on CNC machines.

The public Python API is what `smaclamp.design` exports. Every other module is internal.
"""

__version__ = "0.1.0"
