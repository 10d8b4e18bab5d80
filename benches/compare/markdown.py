"""Numbers and tables for people."""

from collections.abc import Callable, Iterable, Sequence
from statistics import median

# In place of a verdict, where a longer run took less time than a shorter one.
TOO_NOISY = "**too noisy to judge**"


def number(value: float) -> str:
    """Three significant digits."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if abs(rounded) >= 100 else f"{rounded:#.3g}"


def duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if abs(seconds) >= size:
            return f"{number(seconds / size)} {unit}"
    return f"{number(seconds * 1e9)} ns"


def spread(values: Sequence[float], show: Callable[[float], str] = number) -> str:
    """The median, then the least and the most."""
    middle = show(median(values))
    return f"{middle} ({show(min(values))} to {show(max(values))})" if len(values) > 1 else middle


def verdict(target: str, is_met: bool) -> str:
    return f"{target}: {'met' if is_met else '**missed**'}"


def left_out(what: str, remedy: str) -> str:
    return f"**The rows that need {what} are left out.** {remedy}"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (header, ["---"] * len(header), *rows))


def section(title: str, *paragraphs: str) -> str:
    return "\n\n".join((f"## {title}", *paragraphs))
