"""Figures that save the data behind them."""

import string
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from jesm.formats.tables.csv_out import to_csv
from scripts.paper.study import Study

# Okabe and Ito's palette. Series differ in marker too, so they survive greyscale.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#000000")
MARKERS = "os^Dv*x"
LOAD = "Network load (%)"
matplotlib.rc("text", parse_math=False)  # a name such as $x_ stays text
matplotlib.rc("font", size=9)
matplotlib.rc("legend", fontsize=7.5)
matplotlib.rc("axes", grid=True, axisbelow=True)
matplotlib.rc("grid", alpha=0.3)
matplotlib.rc("lines", linewidth=1.3)
matplotlib.rc("pdf", fonttype=42)


class Sheet:
    """A figure of several panels, filled in order."""

    def __init__(self, study: Study, name: str, rows: int, columns: int) -> None:
        self.path = study.figures / name
        self.figure = Figure((max(5.0, 3.9 * columns), 3.2 * rows + 0.2), layout="constrained")
        self.waiting = list(self.figure.subplots(rows, columns, squeeze=False).ravel())
        self.data: list[pd.DataFrame] = []
        self.count = 0

    def panel(self, title: str, x_label: str, y_label: str) -> Any:
        self.axes = self.waiting.pop(0)
        self.axes.set(xlabel=x_label, ylabel=y_label)
        letter = f"({string.ascii_lowercase[self.count]}) " if self.count or self.waiting else ""
        self.axes.set_title(letter + title, loc="left", fontsize=9.5)
        self.count += 1
        if x_label == LOAD:
            self.axes.set_xticks(range(20, 101, 20))
        return self.axes

    def record(self, series: str, x: Any, y: Any) -> None:
        labels = {"x_label": self.axes.get_xlabel(), "y_label": self.axes.get_ylabel()}
        self.data.append(
            pd.DataFrame({"panel": self.axes.get_title("left"), "series": series, "x": list(x), "y": list(y), **labels})
        )

    def line(self, series: str, x: Any, y: Any, look: int, **style: Any) -> None:
        size = max(4.0, 7.5 - 1.5 * look)  # series often coincide, so earlier ones get larger markers
        self.axes.plot(
            x, y, label=series, **{"color": COLOURS[look], "marker": MARKERS[look], "markersize": size} | style
        )
        self.record(series, x, y)

    def bars(self, series: str, x: Any, y: Any, look: int, **style: Any) -> None:
        self.axes.bar(style.pop("at", x), y, label=series, color=COLOURS[look], **style)
        self.record(series, x, y)

    def save(self) -> None:
        for axes in self.figure.axes:
            if not axes.get_legend() and axes.get_legend_handles_labels()[0]:
                axes.legend()
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self.figure.savefig(self.path.with_suffix(".png"), dpi=150)
        self.figure.savefig(self.path.with_suffix(".pdf"))
        self.path.with_suffix(".csv").write_bytes(to_csv(pd.concat(self.data)))
