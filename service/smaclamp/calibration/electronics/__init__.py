"""Measures a clamp's charger, bank, relays and inputs without firing, as limits for the controller."""
