"""The README's first scenario runs, and its Python opens the result."""

import re
import subprocess
import sys
from pathlib import Path

from product import ROOT, gridodds


def test_the_first_scenario_opens_in_pandas_as_printed(tmp_path: Path) -> None:
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    blocks = dict(re.findall(r"```(toml|python)\n(.*?)```", readme, re.DOTALL))
    (tmp_path / "town.toml").write_text(blocks["toml"], encoding="utf-8")
    (command,) = re.findall(r"`gridodds (run town\.toml [^`]*)`", readme)
    gridodds(*command.split(), cwd=tmp_path)

    printed = subprocess.check_output([sys.executable, "-c", blocks["python"]], cwd=tmp_path, text=True)
    assert "unserved_mwh" in printed
    assert "loss_of_load" in printed
