"""The plot of CR against PRD for all ECG codecs."""

from collections.abc import Collection, Mapping, Sequence
from itertools import cycle

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter


def codecs_figure(
    prds: Sequence[int],
    curves: Mapping[str, Mapping[str, Sequence[float]]],
    levels: Mapping[str, Mapping[str, float]],
    peers: Collection[str],
) -> Figure:
    """A panel for each kind of record: a curve for each lossy coder, and a level for each lossless one."""
    figure = Figure(figsize=(9, 4.2), layout="constrained")
    row = figure.subplots(1, len(curves), sharey=True, squeeze=False)[0]
    for axes, kind in zip(row, curves, strict=True):
        for (name, ratios), marker in zip(curves[kind].items(), cycle("osv^Dx")):
            style = "--" if name in peers else "-"
            axes.plot(prds, ratios, style, marker=marker, markersize=4, linewidth=1.2, label=name)
        for index, (name, ratio) in enumerate(levels[kind].items(), len(curves[kind])):
            axes.axhline(ratio, color=f"C{index}", linestyle=":", label=name)
        axes.set(title=f"resting set, {kind}", xlabel="PRD [%]", xticks=prds, yscale="log")
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", linewidth=0.3)
    row[0].set(ylabel="mean CR", ylim=(1, None))
    row[0].yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    row[0].yaxis.set_major_formatter("{x:g}")
    row[0].yaxis.set_minor_formatter(NullFormatter())
    figure.legend(*row[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    return figure
