"""One HTML page that holds its own pictures, runs no script and fetches nothing."""

import base64
import io
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from hil.reports.report import Report
from host.output import plain, staged

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def png_of(figure: "Figure") -> bytes:
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the picture shows a box in its place
        figure.savefig(content, format="png", dpi=110)
    return content.getvalue()


def write_html(
    report: Report, path: Path | str, inputs: Iterable[Path] = (), signal_png: bytes | None = None
) -> None:
    """`signal_png` is a plot of a recording that went through the target."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    from hil.reports.chart import mismatch_figure

    path = Path(path)
    environment = Environment(
        loader=PackageLoader("hil.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: plain(str(value)),
    )
    environment.filters["number"] = lambda value: f"{round(value, 2):,}"
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    mismatch = report.results.mismatch
    page = environment.get_template("report.html").stream(
        report=report,
        results=report.results,
        budget=report.budget,
        mismatch_png=mismatch and png_of(mismatch_figure(mismatch)),
        signal_png=signal_png,
    )
    with staged(path, inputs) as scratch, scratch.open("w", encoding="utf-8") as file:
        file.writelines(page)
