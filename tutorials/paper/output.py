"""Where figures and tables go, and how they look."""

from pathlib import Path
from string import ascii_lowercase
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442"]
GREY = "#8C8C8C"


def panels(n_rows: int, n_columns: int, width: float = 3.7, height: float = 3.3) -> Any:
    """Make a figure with a grid of lettered axes, and return the grid."""
    figure = Figure((width * n_columns, height * n_rows), layout="constrained")
    axes = figure.subplots(n_rows, n_columns, squeeze=False)
    for letter, ax in zip(ascii_lowercase, axes.flat, strict=False):
        ax.set_title(letter, loc="left", fontweight="bold")
        ax.spines[["top", "right"]].set_visible(False)
    return axes


class Output:
    """A folder of PNG figures and CSV tables."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder

    def figure(self, name: str, axes: Any) -> None:
        """Save the figure that a grid of axes belongs to."""
        axes.flat[0].figure.savefig(self.folder / f"{name}.png", dpi=150)
        print(f"{name}.png", flush=True)

    def table(self, name: str, table: pd.DataFrame, *, show: bool = True) -> None:
        """Save a table, and print it."""
        table.to_csv(self.folder / f"{name}.csv")
        body = f"\n{table.to_string(float_format='{:.5g}'.format)}\n" if show else ""
        print(f"{name}.csv{body}", flush=True)
