"""The vcg fit command."""

from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from fixedpoint.errors import ParameterError
from hil.cli.common.inputs import Inputs
from hil.cli.common.options import Json, Reading
from hil.cli.common.printing import print_json, print_table, progress_bar, say, warn
from hil.cli.vcg.options import Stretch
from host.output import check_outputs, keep

if TYPE_CHECKING:
    from host.vcg.fit import Fit, Validation


def fit(
    records: Annotated[
        list[Path],
        Argument(help="Each ECG followed by its recording of X, Y and Z; or recordings that hold both."),
    ],
    reading: Reading,
    stretch: Stretch,
    inputs: Inputs,
    out: Annotated[Path | None, Option(metavar="F.csv", help="Write the 3x8 matrix, for --matrix.")] = None,
    correct: Annotated[
        str | None,
        Option(
            metavar="NAME|FILE",
            help="Fit only the 3x3 correction after this matrix; or measured, between two sets of XYZ.",
        ),
    ] = None,
    out_correction: Annotated[
        Path | None, Option(metavar="F.csv", help="Write the 3x3 correction, for --correction.")
    ] = None,
    align: Annotated[
        bool, Option("--align", help="The two of a pair were recorded in turn: stretch P, PQ, QRS, ST and T.")
    ] = False,
    refine: Annotated[bool, Option(help="With --align, move the boundaries to the best fit.")] = True,
    interval: Annotated[
        str,
        Option(
            help="all, beat, p, pq, qrs, st, t, qt, a run such as qrs-st, or ms from the QRS onset: 0:40."
        ),
    ] = "all",
    test: Annotated[
        list[Path] | None,
        Option(
            metavar="RECORD", help="Judge the fit on this too. Repeat it for each file, in pairs as above."
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Fit the matrix from eight leads to measured X, Y and Z, by least squares over paired recordings."""
    from fixedpoint.vcg import MAX_WEIGHT
    from host.errors import InputError
    from host.vcg.fit import FitOptions, fit_matrix, pair_up
    from host.vcg.matrices import write_matrix
    from host.vcg.vector import MEASURED

    if out_correction and not correct:
        raise ParameterError("--out-correction needs the matrix that it corrects, as in --correct kors")
    if out and correct == MEASURED:
        raise ParameterError("--correct measured gives no 3x8 matrix; write it with --out-correction")
    check_outputs(out, out_correction)
    keep(Path(correct) if correct else None)
    read = partial(inputs.open, reading=reading, start_s=stretch.start, end_s=stretch.end, among_others=True)
    pairs, held = (pair_up(list(map(read, paths))) for paths in (records, test or []))
    with progress_bar("fitting") as progress:
        result = fit_matrix(
            pairs, FitOptions(correct, align, refine, interval, reading.codes), held, progress
        )
    named = ((out, result.matrix), (out_correction, result.correction))
    files = {path: weights for path, weights in named if path and weights is not None}
    if (largest := max((abs(weights).max() for weights in files.values()), default=0)) > MAX_WEIGHT:
        raise InputError(
            f"the fit needs a weight of {largest:.3g}, and synthesis takes up to {MAX_WEIGHT}; "
            "check the units of the recordings, or give more pairs or a longer --interval"
        )
    for path, weights in files.items():
        write_matrix(path, weights)
    warn(result.notes)
    if as_json:
        print_json(
            {
                "file": out and str(out),
                "correction_file": out_correction and str(out_correction),
                "interval": interval,
                "aligned": align,
                "losses": inputs.losses,
            }
            | _report(result)
        )
    else:
        _print(result)


def _report(result: "Fit") -> dict[str, object]:
    def judged(validation: "Validation | None") -> dict[str, object] | None:
        if validation is None:
            return None
        return {
            "rms_uv": validation.rms_uv,
            "spatial_rms_uv": validation.spatial_rms_uv,
            "rms_sd_uv": validation.rms_sd_uv,
            "correlation": validation.correlation,
            "concordance": {name: asdict(each) for name, each in validation.concordance.items()},
            "pairs": list(map(asdict, validation.pairs)),
        }

    return {
        "matrix": None if result.matrix is None else result.matrix.tolist(),
        "correction": None if result.correction is None else result.correction.tolist(),
        "fitted": judged(result.fitted),
        "leave_one_out": judged(result.leave_one_out),
        "test": judged(result.test),
        "published": {name: judged(each) for name, each in result.published.items()},
        "notes": result.notes,
    }


def _print(result: "Fit") -> None:
    from host.vcg.matrices import AXES, LEADS

    for title, weights, columns in (
        ("matrix", result.matrix, LEADS),
        ("correction", result.correction, AXES),
    ):
        if weights is not None:
            rows = (
                (axis, *(f"{each:z.3f}" for each in row)) for axis, row in zip(AXES, weights, strict=True)
            )
            print_table((title, *columns), rows)
            say("")
    where = "test" if result.test else "fitted"
    judged = {
        "this fit, on the fitted pairs": result.fitted,
        "this fit, each pair left out": result.leave_one_out,
        "this fit, on the test pairs": result.test,
    } | {f"{name}, on the {where} pairs": each for name, each in result.published.items()}
    table = [
        [name, len(each.pairs)]
        + [f"{uv:.1f}" for uv in (each.spatial_rms_uv, *each.rms_uv)]
        + [f"{r:.3f}" for r in each.correlation]
        for name, each in judged.items()
        if each
    ]
    print_table(
        ("mean over pairs", "pairs", "RMS error [uV]", *AXES, *(f"r of {axis}" for axis in AXES)), table
    )
    for title, validation in (("each pair left out", result.leave_one_out), ("test pairs", result.test)):
        if agreement := validation and validation.concordance:
            say("")
            print_table(
                (title, "concordance", "95% interval"),
                ((name, f"{c.value:.3f}", f"{c.low:.3f} to {c.high:.3f}") for name, c in agreement.items()),
            )
