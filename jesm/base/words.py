"""Writes counts and bit rates for a reader."""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def rate(gbps: float) -> str:
    """Write a bit rate in the unit that a planner would say it in."""
    return f"{gbps / 1000:,.2f} Tb/s" if round(gbps) >= 10_000 else f"{gbps:,.4g} Gb/s"
