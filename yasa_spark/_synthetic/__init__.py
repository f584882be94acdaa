"""Generated machines and fleets that come with the truth. Seeded, and free of Spark."""

from yasa_spark._synthetic.fleet import Fleet, demo_fleet, generate_fleet
from yasa_spark._synthetic.machine import Machine, generate_machine
from yasa_spark._synthetic.recipe import FAULT_KINDS, Recipe
from yasa_spark._synthetic.truth import Fault, Sensor, Stretch

__all__ = [
    "FAULT_KINDS",
    "Fault",
    "Fleet",
    "Machine",
    "Recipe",
    "Sensor",
    "Stretch",
    "demo_fleet",
    "generate_fleet",
    "generate_machine",
]
