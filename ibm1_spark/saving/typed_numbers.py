"""Probabilities as people and other tools type them."""

import math


def probability_in(text: str, is_logarithm: bool = False) -> float | None:
    """Read a decimal or a fraction. Return None if it is no probability."""
    numerator, _, denominator = text.partition("/")
    try:
        value = float(numerator) / float(denominator or 1)
        value = math.exp(value) if is_logarithm else value
    except (ValueError, ArithmeticError):
        return None
    return value if 0 <= value <= 1.0001 else None
