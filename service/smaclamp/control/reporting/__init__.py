"""Turns the results of the five stages into snapshots and events. It decides nothing."""
