"""The figures of docs/paper.md."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from host.comparison import Comparison
from host.plots import DECODED, ORIGINAL


def prd_figure(prds: Sequence[int], curves: Mapping[str, Sequence[float]]) -> Figure:
    """A curve of mean CR for each variant."""
    figure = Figure(figsize=(6.5, 3.8), layout="constrained")
    axes = figure.subplots()
    for (name, ratios), marker in zip(curves.items(), "osv^Dx", strict=False):
        axes.plot(prds, ratios, marker=marker, markersize=4, linewidth=1, label=name)
    axes.set(xlabel="PRD [%]", ylabel="mean CR, filtered", xticks=prds, ylim=(0, None))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    return figure


def ringing_figure(by_width: Mapping[int, Comparison]) -> Figure:
    """The lead and the second where the widest blocks err most, at each width, near the baseline."""
    widest = by_width[max(by_width)]
    coded = [channel for channel in widest.channels if not channel.derived]
    lead = max(coded, key=lambda channel: channel.max_error_codes).name
    original = widest.original.select([lead]).physical()[0]
    decoded = {width: each.other.select([lead]).physical()[0] for width, each in by_width.items()}
    rate_hz = int(widest.original.rate_hz)
    centre = np.abs(decoded[max(by_width)] - original).argmax()
    shown = np.clip(centre - rate_hz // 2, 0, len(original) - rate_hz) + np.arange(rate_hz)

    figure = Figure(figsize=(8, 1 + 1.3 * len(by_width)), layout="constrained")
    column = figure.subplots(len(by_width), sharex=True, sharey=True)
    for axes, (width, values) in zip(column, decoded.items(), strict=True):
        axes.plot(shown / rate_hz, original[shown], color=ORIGINAL, linewidth=1.3, label="original")
        axes.plot(shown / rate_hz, values[shown], color=DECODED, linewidth=0.9, label="decoded")
        axes.set(ylabel=f"M = {width}\n{lead} [mV]", ylim=np.median(original[shown]) + np.array([-0.7, 0.7]))
        axes.spines[["top", "right"]].set_visible(False)
        axes.margins(x=0)
    column[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    column[0].set_title(widest.original.name, loc="left", fontsize=10, parse_math=False)
    column[-1].set_xlabel("time [s]")
    return figure
