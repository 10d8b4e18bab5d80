"""Hold two campaigns to the same answer."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from .bench import Array, BenchError


@dataclass(frozen=True)
class Tolerance:
    """How far apart the profits of one sample may be, as a share of the larger profit or of the larger cost."""

    share: float
    of: Literal["profit", "cost"] = "profit"

    def check(self, name: str, ours: pd.DataFrame, theirs: pd.DataFrame) -> str:
        """The largest difference among the samples that both have, in words."""
        shared = min(len(ours), len(theirs))
        ours, theirs = ours.head(shared), theirs.head(shared)
        differences = np.abs(ours["profit"].to_numpy() - theirs["profit"].to_numpy())
        shares = differences / np.maximum(self._size(ours), self._size(theirs))
        finding = f"{shares.max():.2g} of {self.of}"
        if not shares.max() <= self.share:
            raise BenchError(
                f"{name}: the answers to sample {shares.argmax()} differ by {finding}, over {self.share:g}"
            )
        return finding

    def _size(self, rows: pd.DataFrame) -> Array:
        size = rows["profit"] if self.of == "profit" else rows["income"] + rows["sales_income"] - rows["profit"]
        return np.asarray(size.abs(), dtype=float)


EXACT = Tolerance(1e-7)
# Where binaries bind, each solver may stop one default `mip_gap` short of the optimum.
WITHIN_DEFAULT_GAP = Tolerance(2e-6)
