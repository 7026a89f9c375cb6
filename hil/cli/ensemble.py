"""The ensemble command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from fixedpoint.errors import ParameterError
from hil.cli.common.inputs import Inputs
from hil.cli.common.options import Json, Reading
from hil.cli.common.printing import print_json, print_table, progress_bar, say, warn

if TYPE_CHECKING:
    from host.ensemble import Ensemble, Group


def _group_report(result: "Ensemble", group: "Group") -> dict[str, object]:
    from host.ensemble.results import components_for, errors_percent

    kept = group.vectors.shape[1]
    leads = [
        {
            "name": name,
            "unit": result.units[lead],
            "windows": int(group.windows[lead]),
            "energy_shares": group.shares[lead, :kept].tolist(),
            "amplitudes": group.amplitudes[lead].tolist(),
            "error_percent": errors_percent(group.shares[lead])[:kept].tolist(),
            "fourier_error_percent": errors_percent(group.fourier_shares[lead])[:kept].tolist(),
            "components_99": components_for(group.shares[lead], 10),
            "fourier_components_99": components_for(group.fourier_shares[lead], 10),
        }
        for lead, name in enumerate(result.leads)
        if group.windows[lead]
    ]
    return {"beats": group.beats, "leads": leads}


def _print_shares(result: "Ensemble") -> None:
    from host.ensemble.results import components_for

    shown = min(result.core.vectors.shape[1], 4)
    print_table(
        ("group, lead", "windows", *(f"vector {k + 1}" for k in range(shown)), "for 99%", "Fourier"),
        (
            (
                f"{group.name} {name}",
                group.windows[lead],
                *(f"{share:.2%}" for share in group.shares[lead, :shown]),
                components_for(group.shares[lead], 10),
                components_for(group.fourier_shares[lead], 10),
            )
            for group in result.groups
            for lead, name in enumerate(result.leads)
            if group.windows[lead]
        ),
    )


def ensemble(
    record: Annotated[Path, Argument(help="A recording, or a .crg file.")],
    reading: Reading,
    inputs: Inputs,
    beat: Annotated[
        float | None,
        Option(metavar="SECONDS", help="Correlate with the beat nearest this time, not the most typical."),
    ] = None,
    threshold: Annotated[
        float | None, Option(metavar="R", help="The core's least correlation; otherwise from the density.")
    ] = None,
    before: Annotated[float, Option(metavar="MS", help="The window starts this long before R.")] = 250,
    after: Annotated[
        float | None,
        Option(metavar="MS", help="It ends this long after R; otherwise 250 to 450, by the rhythm."),
    ] = None,
    components: Annotated[int, Option(metavar="N", help="The eigenvectors to keep for each lead.")] = 4,
    out: Annotated[Path | None, Option(metavar="OUT.csv", help="Write each beat's group.")] = None,
    vectors: Annotated[Path | None, Option(metavar="OUT.csv", help="Write the eigenvectors.")] = None,
    plot: Annotated[Path | None, Option(metavar="OUT.png", help="Plot the split and every lead.")] = None,
    as_json: Json = False,
) -> None:
    """Sort the beats into core and periphery, and find the eigenvectors of each."""
    from host.beats.annotations import read_annotations, reference_path
    from host.ensemble import EnsembleOptions, analyse_ensemble, cross_table
    from host.ensemble.export import write_beats, write_vectors
    from host.ensemble.labels import COLUMNS
    from host.errors import InputError
    from host.output import check_outputs, keep

    options = EnsembleOptions(
        before_ms=before,
        after_ms=after,
        beat_s=beat,
        threshold=threshold,
        components=components,
        codes=reading.codes,
        all_channels=reading.channels is not None,
    )
    recording = inputs.open(record, reading)
    labels_path = reference_path(recording.files[0])
    files = (*recording.files, *([labels_path] if labels_path else []))
    keep(*files)
    check_outputs(out, vectors, plot)
    _check_names(plot, out, vectors)
    with progress_bar("Sorting beats") as progress:
        result = analyse_ensemble(recording, options, progress=progress)
    labels, notes = None, list(result.notes)
    try:
        labels = cross_table(result, read_annotations(labels_path, result.rate_hz)) if labels_path else None
    except InputError as error:
        notes.append(f"no table of labels: {error}")
    reference = int(result.samples[result.reference])
    reference_s = float(reference / result.rate_hz)
    summary = (
        f"{len(result.samples):,} beats: {result.core.beats:,} core, {result.periphery.beats:,} periphery, "
        f"{result.unsorted:,} unsorted; threshold {result.threshold:.3f} ({result.threshold_source}) "
        f"against the beat at {reference_s:.2f} s"
    )
    if plot:
        from host.ensemble.plot import ensemble_figure
        from host.plots import save

        save(ensemble_figure(result, f"{record.name}, {summary}"), plot, files)
    if out:
        write_beats(result, out, files)
    if vectors:
        write_vectors(result, vectors, files)
    warn(notes)
    if as_json:
        print_json(
            {
                "beats": len(result.samples),
                "reference_sample": reference,
                "reference_s": reference_s,
                "window_ms": (1000 * result.time_s[[0, -1]]).tolist(),
                "threshold": result.threshold,
                "threshold_source": result.threshold_source,
                **{group.name: _group_report(result, group) for group in result.groups},
                "unsorted": result.unsorted,
                "labels": labels,
                "losses": inputs.losses,
                "notes": notes,
            }
        )
    else:
        _print_shares(result)
        if labels:
            say("")
            print_table(("label", *COLUMNS), ((symbol, *row.values()) for symbol, row in labels.items()))
        say("", summary)


def _check_names(plot: Path | None, *tables: Path | None) -> None:
    if plot:
        from host.plots import check_picture_name

        check_picture_name(plot)
    for path in tables:
        if path and path.suffix.lower() != ".csv":
            raise ParameterError(f"{path} would hold CSV; end its name in .csv")
