"""Pictures of vectorcardiograms: the loops in three planes, the beat, and the decartogram."""

from collections.abc import Sequence
from itertools import chain

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from host.output import plain
from host.plots import DECODED, ERROR, ORIGINAL
from host.recordings import FloatArray
from host.vcg.decartogram import REGION_AZIMUTHS_DEG, REGION_RADIUS_DEG, direction
from host.vcg.matrices import AXES
from host.vcg.measures import Curve

_COLOURS = {"P": "#2f9e44", "QRS": ORIGINAL, "T": DECODED}
_STYLES = ("-", "--")
# A plane's title, then its horizontal and vertical axis, each with the sides at its start and its end.
_PLANES = (
    ("frontal, from the front", (0, "right", "left"), (1, "down", "up")),
    ("horizontal, from above", (0, "right", "left"), (2, "front", "back")),
    ("sagittal, from the left", (2, "front", "back"), (1, "down", "up")),
)
_MERIDIANS = {-180: "right", -90: "front", 0: "left", 90: "back"}
_MAP_CENTRE_DEG = -45  # between the ventricles, so that the edge of the map cuts neither


def _loops(curve: Curve) -> dict[str, tuple[int, int]]:
    waves = curve.vector.waves
    loops = {"QRS": (waves.qrs_onset, waves.qrs_end), "T": (waves.qrs_end, waves.t_end)}
    if waves.p_onset is None or waves.p_end is None:
        return loops
    return {"P": (waves.p_onset, waves.p_end), **loops}


def vcg_figure(curves: Sequence[Curve]) -> Figure:
    """The first curve is drawn solid, and a second one dashed."""
    figure = Figure(figsize=(14, 10), layout="constrained")
    top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=(1.15, 1))[:, 0]
    _draw_loops(top, curves)
    left, right = bottom.subfigures(1, 2, squeeze=False)[0]
    _draw_beat(left, curves)
    _draw_maps(right, curves)
    return figure


def decartogram_figure(curves: Sequence[Curve]) -> Figure:
    figure = Figure(figsize=(10, 4.6 * len(curves)), layout="constrained")
    _draw_maps(figure, curves)
    return figure


def _draw_loops(figure: SubFigure, curves: Sequence[Curve]) -> None:
    points = np.hstack([curve.vector.between(*ends) for curve in curves for ends in _loops(curve).values()])
    middle, reach = (points.max(axis=1) + points.min(axis=1)) / 2, 0.56 * np.ptp(points, axis=1).max() or 1
    for axes, (title, across, upright) in zip(figure.subplots(1, 3), _PLANES, strict=True):
        rows = [across[0], upright[0]]
        axes.axhline(0, color="#ccc", linewidth=0.7)
        axes.axvline(0, color="#ccc", linewidth=0.7)
        for curve, style in zip(curves, _STYLES, strict=False):
            for wave, ends in _loops(curve).items():
                loop = curve.vector.between(*ends)[rows]
                axes.plot(*loop, style, color=_COLOURS[wave], linewidth=1.3)
                if wave == "QRS":
                    _draw_arrow(axes, loop)
            for peak in (curve.measures.qrs_peak_mv, curve.measures.t_peak_mv):
                tip = np.array([peak.x, peak.y, peak.z])[rows]
                axes.plot([0, tip[0]], [0, tip[1]], style, color=ERROR, linewidth=0.8)
        axes.set(title=title, aspect="equal", xlim=middle[rows[0]] + (-reach, reach))
        axes.set_ylim(middle[rows[1]] + np.array([-reach, reach]) * (-1 if rows[1] == 1 else 1))
        for label, (row, start, end) in ((axes.set_xlabel, across), (axes.set_ylabel, upright)):
            label(f"{start} ←   {AXES[row]} [mV]   → {end}")
    keys = [(plain(curve.label), "#666", style) for curve, style in zip(curves, _STYLES, strict=False)]
    keys += [(wave, _COLOURS[wave], "-") for wave in _COLOURS if any(wave in _loops(c) for c in curves)]
    keys.append(("longest vectors", ERROR, "-"))
    handles = [figure.axes[0].plot([], style, color=colour)[0] for _, colour, style in keys]
    legend = figure.legend(
        handles, [key[0] for key in keys], loc="outside upper center", ncols=6, frameon=False
    )
    for text in legend.get_texts():
        text.set_parse_math(False)


def _draw_arrow(axes: Axes, loop: FloatArray) -> None:
    """Which way the loop runs, shown where it runs fastest."""
    at = int(np.linalg.norm(np.diff(loop), axis=0).argmax())
    style = {"arrowstyle": "-|>", "color": ORIGINAL, "linewidth": 0, "mutation_scale": 16}
    axes.annotate("", tuple(loop[:, at + 1]), tuple(loop[:, at]), arrowprops=style)


def _draw_beat(figure: SubFigure, curves: Sequence[Curve]) -> None:
    rows = figure.subplots(3, 1, sharex=True, sharey=True)
    times_ms = curves[0].vector.times_ms
    for row, axes in enumerate(rows):
        for wave, (first, last) in _loops(curves[0]).items():
            first = curves[0].vector.waves.t_onset if wave == "T" else first
            axes.axvspan(times_ms[first], times_ms[last], color=_COLOURS[wave], alpha=0.12, linewidth=0)
        axes.axhline(0, color="#ccc", linewidth=0.7)
        for curve, style in zip(curves, _STYLES, strict=False):
            axes.plot(
                curve.vector.times_ms, curve.vector.values_mv[row], style, color=ORIGINAL, linewidth=1.1
            )
        axes.set_ylabel(f"{AXES[row]} [mV]")
        axes.spines[["top", "right"]].set_visible(False)
    ends_ms = [curve.vector.times_ms[[*chain(*_loops(curve).values())]] for curve in curves]
    rows[-1].set_xlim(np.hstack(ends_ms).min() - 60, np.hstack(ends_ms).max() + 60)
    rows[-1].set_xlabel("time from the QRS onset [ms]")
    lines = (
        f"gradient {curve.measures.gradient_mv_ms.length:.1f} mV·ms, "
        f"QRS-T angle {curve.measures.qrs_t_angle_deg:.0f}°"
        for curve in curves
    )
    rows[0].set_title("; dashed: ".join(lines), fontsize=10)


def _draw_maps(figure: Figure | SubFigure, curves: Sequence[Curve]) -> None:
    longitude, latitude = np.meshgrid(np.linspace(-180, 180, 181), np.linspace(-90, 90, 91))
    grid, azimuth = (np.radians(longitude), np.radians(latitude)), longitude + _MAP_CENTRE_DEG
    maps = [curve.measures.decartogram.duration_ms(azimuth, latitude) for curve in curves]
    levels = np.linspace(0, 5 * max(np.ceil(np.max(maps) / 5), 1), 11)
    panels = figure.subplots(len(curves), 1, squeeze=False, subplot_kw={"projection": "mollweide"})[:, 0]
    for axes, curve, durations in zip(panels, curves, maps, strict=True):
        filled = axes.contourf(*grid, durations, levels, cmap="YlOrRd")
        for side, centre in REGION_AZIMUTHS_DEG.items():
            nearness = direction(azimuth, latitude) @ direction(centre, 0)
            axes.contour(*grid, nearness, [np.cos(np.radians(REGION_RADIUS_DEG))], colors=ERROR, linewidths=1)
            place = np.radians([centre - _MAP_CENTRE_DEG, 35])
            axes.text(*place, f"{side[0].upper()}V", color=ERROR, ha="center", weight="bold")
        axes.set_xticks(np.radians(np.array(list(_MERIDIANS)) - _MAP_CENTRE_DEG), _MERIDIANS.values())
        axes.set_yticks(np.radians([-60, 0, 60]), ("down", "", "up"))
        axes.grid(linewidth=0.4)
        found = curve.measures.decartogram
        indices = f"left index {found.left_index_ms:.1f} ms, right {found.right_index_ms:.1f} ms"
        axes.set_title(f"{plain(curve.label)}: {indices}", fontsize=10, parse_math=False)
    figure.colorbar(filled, ax=list(panels), label="activation duration [ms]", shrink=0.7)
    figure.supxlabel("Dipole-model decartogram: not comparable with published thresholds", fontsize=9)
