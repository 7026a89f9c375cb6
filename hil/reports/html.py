"""One HTML page that holds its own pictures, runs no script and fetches nothing."""

import base64
from collections.abc import Iterable
from pathlib import Path

from hil.reports.report import Report
from host.output import plain, staged


def write_html(
    report: Report, path: Path | str, inputs: Iterable[Path] = (), signal_png: bytes | None = None
) -> None:
    """`signal_png` is a plot of a recording that went through the target."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    from hil.reports.chart import mismatch_figure
    from host.plots import rendered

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
        mismatch_png=mismatch and rendered(mismatch_figure(mismatch)),
        signal_png=signal_png,
    )
    with staged(path, inputs) as scratch, scratch.open("w", encoding="utf-8") as file:
        file.writelines(page)
