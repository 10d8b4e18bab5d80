"""Write a scenario as TOML."""

import json
from pathlib import Path
from typing import Any

Table = dict[str, Any]


def as_toml(scenario: Table) -> str:
    """A header for each top-level table, with everything below it inline."""
    tables = {name: value for name, value in scenario.items() if isinstance(value, dict)}
    lines = _pairs({name: value for name, value in scenario.items() if name not in tables})
    for name, table in tables.items():
        lines += ["", f"[{name}]", *_pairs(table)]
    return "\n".join(lines) + "\n"


def _pairs(table: Table) -> list[str]:
    return [f"{_inline(key)} = {_inline(value)}" for key, value in table.items()]


def _inline(value: object) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return json.dumps(str(value) if isinstance(value, Path) else value, ensure_ascii=False, allow_nan=False)
