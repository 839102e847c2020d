"""Independent streams of chance from one seed."""

from random import Random

Seed = int | str


def stream(seed: Seed, purpose: str) -> Random:
    """Each purpose has its own stream, so that drawing more for one never shifts another."""
    return Random(f"{seed}/{purpose}")
