"""Every amount of money that JESM shows to a reader is written by this module."""


def money(amount: float) -> str:
    """Write it in full, with thousands separated and no exponent.

    It has up to two decimals, or as many as a small amount needs for three significant digits.
    """
    decimals = next((own for own in range(2, 12) if abs(amount) >= 10 ** (2 - own)), 2)
    return f"{amount + 0.0:,.{decimals}f}".rstrip("0").rstrip(".")
