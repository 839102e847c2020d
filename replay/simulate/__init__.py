"""Simulated patients, sensors and meters. Everything is seeded, and nothing here needs NumPy."""

from replay.simulate.recordings import DEFAULT_START, PATIENTS, sense, simulate
from replay.simulate.scenarios import SCENARIOS
from replay.simulate.sensors import SIMULATED_DEVICES, Sensor

__all__ = [
    "DEFAULT_START",
    "PATIENTS",
    "SCENARIOS",
    "SIMULATED_DEVICES",
    "Sensor",
    "sense",
    "simulate",
]
