"""Plots. They use no window system, and a user's text is never read as mathtext."""

import io
import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from host.comparison import Comparison
from host.errors import InputError
from host.output import plain, staged
from host.recordings.names import NANOVOLTS

ORIGINAL, DECODED, ERROR = "#202020", "#e8590c", "#1c64b4"
_FORMATS = (".png", ".svg", ".pdf")


def check_picture_name(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(
            f"cannot tell a picture format from the name {path}; end it in {', '.join(_FORMATS)}"
        )


def save(figure: Figure, path: Path, inputs: Iterable[Path] = ()) -> None:
    check_picture_name(path)
    with staged(path, inputs) as scratch:
        scratch.write_bytes(rendered(figure, path.suffix[1:].lower()))


def rendered(figure: Figure, kind: str = "png") -> bytes:
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the picture shows a box in its place
        figure.savefig(content, format=kind, dpi=110)
    return content.getvalue()


def comparison_figure(comparison: Comparison, title: str) -> Figure:
    """A row for each channel: the original under the decoded signal, and beside them the error."""
    original, other = comparison.original.physical(), comparison.other.physical()
    time_s = np.arange(original.shape[1]) / float(comparison.original.rate_hz)
    figure = Figure(figsize=(15, 1.3 + 0.85 * len(original)), layout="constrained")
    axes = figure.subplots(len(original), 2, sharex=True, squeeze=False, width_ratios=(2, 1))
    for row, (channel, measured) in enumerate(
        zip(comparison.original.channels, comparison.channels, strict=True)
    ):
        signal, error = axes[row]
        factor, unit = (
            (NANOVOLTS[channel.unit] / 1000, "µV") if channel.unit in NANOVOLTS else (1, channel.unit)
        )
        signal.plot(time_s, original[row], color=ORIGINAL, linewidth=1.3, label="original")
        signal.plot(time_s, other[row], color=DECODED, linewidth=0.7, label="decoded")
        signal.set_ylabel(
            f"{plain(channel.name)}\n{plain(channel.unit)}",
            rotation=0,
            ha="right",
            va="center",
            parse_math=False,
        )
        error.plot(time_s, (other[row] - original[row]) * factor, color=ERROR, linewidth=0.5)
        error.set_ylabel(plain(unit), rotation=0, ha="right", va="center", parse_math=False)
        label = f"PRD {measured.prd:.1f}" + ("\nderived" if measured.derived else "")
        error.text(1.01, 0.5, label, transform=error.transAxes, va="center", fontsize=9)
        for each in (signal, error):
            each.spines[["top", "right"]].set_visible(False)
            each.tick_params(labelsize=8)
            each.margins(x=0)
    axes[0, 0].legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    axes[0, 1].set_title("error: decoded less original", fontsize=10)
    for each in axes[-1]:
        each.set_xlabel("time [s]")
    figure.align_ylabels()
    figure.suptitle(plain(title), parse_math=False)
    return figure
