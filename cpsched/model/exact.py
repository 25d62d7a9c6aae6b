"""Exact decimal arithmetic, so that costs which cancel come to exactly zero and a load at the cap is not over it."""

import math
from collections.abc import Iterable
from decimal import Context, Decimal
from fractions import Fraction
from functools import lru_cache

EXACT = Context(prec=2000)
"""Enough digits for sums and products of any floats. Division is left to fractions."""


@lru_cache(maxsize=1 << 16, typed=True)
def exact(value: float) -> Decimal:
    """The decimal number that the user wrote, not its nearest binary fraction."""
    return Decimal(str(value))


def common_divisor(values: Iterable[float | Decimal]) -> Fraction:
    """The greatest number of which each of these decimals is a whole multiple; 0 if all are 0."""
    ratios = [(value if isinstance(value, Decimal) else exact(value)).as_integer_ratio() for value in values]
    numerators = (numerator for numerator, _ in ratios)
    denominators = (denominator for _, denominator in ratios)
    return Fraction(math.gcd(*numerators), math.lcm(*denominators))
