"""Identifies a clamp's capacitance, resistance, heat capacity and heat loss from a record of its cycles."""
