"""Numbers and lists as they appear in sentences and tables."""

import math
from collections.abc import Iterable

DASH = "–"


def number(value: float | None, digits: int = 3) -> str:
    """Rounded to significant digits, with an exponent only for very large and very small values."""
    if value is None or not math.isfinite(value):
        return DASH
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    power = int(exponent)
    if -4 <= power < max(6, digits):
        return f"{value:,.{max(digits - 1 - power, 0)}f}"
    return f"{mantissa}e{power}"


def digits_to_resolve(value: float, spread: float) -> int:
    """Three digits, or as many as it takes to see a small spread around a large value."""
    if not (spread > 0 and value and math.isfinite(value / spread)):
        return 3
    return min(15, max(3, math.ceil(math.log10(abs(value) / spread)) + 1))


def percent(share: float) -> str:
    """A whole percentage that never rounds to an absolute."""
    if 0 < share < 0.005:
        return "under 1%"
    if 0.995 < share < 1:
        return "over 99%"
    return f"{share:.0%}"


def upper_limit(value: float) -> str:
    """Of a share, rounded up: to thousandths below 0.05, else to hundredths."""
    steps = 1000 if value <= 0.05 else 100
    return f"{max(math.ceil(round(value * steps, 6)), 1) / steps:g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Iterable[str], most: int = 6, last: str = "and") -> str:
    items = list(names)
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} others"]
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)


def shortened(text: str, most: int = 40) -> str:
    """Cut in the middle, since names in one family differ at their ends."""
    if len(text) <= most:
        return text
    head = (most - 1) // 2
    return f"{text[:head]}…{text[head + 1 - most :]}"


def printable(words: str) -> str:
    """A name from a file must not move a terminal's cursor or retitle its window."""
    return "".join(letter if letter.isprintable() else " " for letter in words)


def duration(seconds: float) -> str:
    """As a forecast, so rounded."""
    for unit, size in (("days", 86_400), ("h", 3_600), ("min", 60)):
        if seconds >= 2 * size:
            return f"about {seconds / size:,.0f} {unit}"
    return f"about {seconds:.0f} s" if seconds >= 1 else "under a second"
