"""Phrases that the sentences and tables of a report share."""

from collections.abc import Iterable, Mapping

from eegplat.output.tables import number


def in_words(items: Iterable[object]) -> str:
    """Write a list as `a, b and c`."""
    *others, last = [str(item) for item in items] or [""]
    return f"{', '.join(others)} and {last}" if others else last


def counted(count: float, noun: str) -> str:
    """Write a count with its noun, such as `1 subject` or `3 subjects`."""
    return f"{count:.0f} {noun}" if count == 1 else f"{count:.0f} {noun}s"


def quantity(value: float | None) -> str:
    """Write a value of any size with three significant digits, and with no exponent where that can be."""
    return number(value, ",.0f" if value is not None and 99.5 <= abs(value) < 1e7 else "#.3g")


def with_interval(metrics: Mapping[str, float], key: str, form: str = ".3f") -> str:
    """Write a metric with the ends of its interval, or a dash if it was not logged."""
    score, low, high = (number(metrics.get(key + end), form) for end in ("", "_low", "_high"))
    return f"{score} ({low} to {high})" if f"{key}_low" in metrics else score
