"""The vcg measure command."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from fixedpoint.errors import ParameterError
from hil.cli.common.inputs import Inputs
from hil.cli.common.options import Json, Reading
from hil.cli.common.printing import print_json, print_table, say, warn
from hil.cli.vcg.options import Correction, Stretch
from host.output import check_outputs, keep

if TYPE_CHECKING:
    from host.vcg.measures import Curve, Vector

_NOT_COMPARABLE = "The indices follow our own dipole model, and are not comparable with published thresholds."


def measure(
    record: Annotated[Path, Argument(help="An ECG, or a recording of X, Y and Z.")],
    reading: Reading,
    stretch: Stretch,
    inputs: Inputs,
    matrix: Annotated[
        str | None,
        Option(
            metavar="NAME|FILE",
            help="mcfee, kors, dower, a file, or measured for the recording's own X, Y and Z.  "
            "[default: mcfee, or measured if there is no ECG]",
        ),
    ] = None,
    correction: Correction = None,
    overlay: Annotated[
        str | None,
        Option(
            metavar="RECORD|NAME", help="A second recording; or measured or a matrix's name, for this one."
        ),
    ] = None,
    overlay_matrix: Annotated[
        str | None, Option(metavar="NAME|FILE", help="As --matrix, for the overlay.")
    ] = None,
    plot: Annotated[Path | None, Option(metavar="OUT.png", help="Draw the loops, beat and map.")] = None,
    decartogram: Annotated[
        Path | None, Option(metavar="OUT.png|.csv", help="Write the map of activation duration.")
    ] = None,
    full_scale: Annotated[
        float, Option(metavar="MV", help="Decartogram: the vector whose front is a hemisphere.")
    ] = 4.0,
    as_json: Json = False,
) -> None:
    """Wave boundaries, ventricular gradient, spatial QRS-T angle and decartogram of the typical beat."""
    from fixedpoint.tables import VCG_MATRICES
    from host.vcg.measures import Curve, measure_vcg
    from host.vcg.sources import has_eight_leads, orthogonal_names
    from host.vcg.vector import MEASURED, default_source, heart_vector

    _check_outputs(plot, decartogram)
    times = stretch.start, stretch.end
    recording = inputs.open(record, reading, *times, among_others=bool(overlay))
    matrix = matrix or default_source(recording)
    sources = [(recording, matrix, correction)]
    if overlay in (MEASURED, *VCG_MATRICES):
        if overlay_matrix:
            raise ParameterError(f"--overlay {overlay} names the matrix, so leave out --overlay-matrix")
        overlay, overlay_matrix = None, overlay
    if overlay or overlay_matrix:
        # Options that choose or name channels are meant for the first file.
        unnamed = replace(reading, channels=None, names=None)
        second = inputs.open(Path(overlay), unnamed, *times, among_others=True) if overlay else recording
        if overlay_matrix:
            sources.append((second, overlay_matrix, None))
        elif matrix != MEASURED and has_eight_leads(second) and second.files != recording.files:
            sources.append((second, matrix, correction))
        else:
            sources.append((second, MEASURED if orthogonal_names(second) else "mcfee", None))
    curves, reports = [], []
    for each, weights, after in sources:
        vector = heart_vector(each, weights, after, codes=reading.codes)
        name = each.files[0].name if sources[0][0].name == sources[-1][0].name and overlay else each.name
        label = f"{name}, {Path(weights).name}{', corrected' * bool(after)}"
        curves.append(Curve(label, vector, measure_vcg(vector, full_scale)))
        reports.append({"matrix": weights, "correction": after and str(after)} | _report(curves[-1]))
        keep(Path(weights), after)
    _write(curves, plot, decartogram)
    notes = list(dict.fromkeys(note for curve in curves for note in curve.notes))
    warn(notes)
    if as_json:
        files = {"plot": plot and str(plot), "decartogram_file": decartogram and str(decartogram)}
        overlaid = {"overlay": reports[1] if len(reports) > 1 else None}
        print_json(reports[0] | overlaid | files | {"losses": inputs.losses, "notes": notes})
    else:
        columns = list(map(_rows, reports))
        print_table(
            ("", *(c.label for c in curves)), ((key, *(c[key] for c in columns)) for key in columns[0])
        )
        say(_NOT_COMPARABLE)


def _check_outputs(plot: Path | None, decartogram: Path | None) -> None:
    check_outputs(plot, decartogram)
    for picture in filter(None, (plot, None if _is_table(decartogram) else decartogram)):
        from host.plots import check_picture_name

        check_picture_name(picture)


def _is_table(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() == ".csv"


def _write(curves: list["Curve"], plot: Path | None, decartogram: Path | None) -> None:
    if decartogram and _is_table(decartogram):
        from host.vcg.decartogram import write_map

        write_map(decartogram, curves[0].measures.decartogram)
        decartogram = None
    if plot or decartogram:
        from host.plots import save
        from host.vcg.plot import decartogram_figure, vcg_figure

        for path, draw in ((plot, vcg_figure), (decartogram, decartogram_figure)):
            if path:
                save(draw(curves), path)


def _vector(vector: "Vector") -> dict[str, float]:
    angles = {"azimuth_deg": vector.azimuth_deg, "elevation_deg": vector.elevation_deg}
    return asdict(vector) | {"length": vector.length} | angles


def _report(curve: "Curve") -> dict[str, Any]:
    from host.waves.boundaries import BOUNDARIES

    beat, found = curve.vector.beat, curve.measures
    columns = {name: getattr(curve.vector.waves, name) for name in BOUNDARIES}
    times = {name: None if at is None else float(curve.vector.times_ms[at]) for name, at in columns.items()}
    vectors = ("gradient_mv_ms", "qrs_area_mv_ms", "t_area_mv_ms", "qrs_peak_mv", "t_peak_mv")
    return {
        "record": curve.vector.name,
        "beats": beat.found,
        "beats_averaged": len(beat.samples),
        "heart_rate_bpm": beat.interval_s and 60 / beat.interval_s,
        "p_wave": times["p_onset"] is not None,
        "boundaries_ms": times,
        "r_mark_ms": float(curve.vector.times_ms[beat.centre]),
        "pr_ms": times["p_onset"] and -times["p_onset"],
        "qrs_ms": times["qrs_end"],
        "qt_ms": times["t_end"],
        **{name: _vector(getattr(found, name)) for name in vectors},
        "qrs_t_angle_deg": found.qrs_t_angle_deg,
        "mean_qrs_t_angle_deg": found.mean_qrs_t_angle_deg,
        "left_index_ms": found.decartogram.left_index_ms,
        "right_index_ms": found.decartogram.right_index_ms,
        "full_scale_mv": found.decartogram.full_scale_mv,
    }


def _rows(report: dict[str, Any]) -> dict[str, str]:
    def number(value: float | None, places: int = 0) -> str:
        return "-" if value is None or value != value else f"{value:z.{places}f}"

    def wave(name: str) -> str:
        ends = [report["boundaries_ms"][f"{name}_{end}"] for end in ("onset", "end")]
        return "missing" if None in ends else " to ".join(map(number, ends))

    gradient = report["gradient_mv_ms"]
    return {
        "beats averaged": f"{report['beats_averaged']} of {report['beats']}",
        "heart rate [1/min]": number(report["heart_rate_bpm"]),
        "P wave [ms from QRS onset]": wave("p"),
        "QRS complex": wave("qrs"),
        "T wave": wave("t"),
        "ventricular gradient [mV ms]": number(gradient["length"], 1),
        "its X, Y, Z": ", ".join(number(gradient[axis], 1) for axis in "xyz"),
        "its azimuth, elevation [deg]": ", ".join(
            number(gradient[f"{a}_deg"]) for a in ("azimuth", "elevation")
        ),
        "longest QRS, T vector [mV]": ", ".join(
            number(report[f"{w}_peak_mv"]["length"], 2) for w in ("qrs", "t")
        ),
        "QRS-T angle, longest vectors [deg]": number(report["qrs_t_angle_deg"], 1),
        "QRS-T angle, areas [deg]": number(report["mean_qrs_t_angle_deg"], 1),
        "left ventricular index [ms]": number(report["left_index_ms"], 2),
        "right ventricular index [ms]": number(report["right_index_ms"], 2),
    }
