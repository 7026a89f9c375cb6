import json

import numpy as np
import pytest

from host.errors import InputError
from host.vcg.matrices import AXES, LEADS, load_correction, load_matrix, write_matrix

KORS = load_matrix("kors")
CHEST_FIRST = [2, 3, 4, 5, 6, 7, 0, 1]


def text(values=KORS, separator=",", header=(), labels=None):
    rows = [[*([labels[index]] if labels else []), *map(str, row)] for index, row in enumerate(values)]
    return "".join(separator.join(row) + "\n" for row in [header, *rows] if row)


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "weights.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


FORMS = {
    "bare": text(),
    "labelled": text(header=["", *LEADS], labels=AXES),
    "labels last": text([[*row, axis] for row, axis in zip(KORS, AXES, strict=True)][::-1]),
    "no corner": text(header=LEADS, labels=AXES),
    "other orders": text(KORS[::-1, ::-1], header=["axis", *LEADS[::-1]], labels=["Vz", "vy", "X axis"]),
    "other spellings": text(
        KORS[:, ::-1], header=["C6", "v5", "V 4", "ECG V3", "lead_V2", "V1", "DII", "D1"]
    ),
    "savetxt": "# V1 V2 V3 V4 V5 V6 I II\n" + text(KORS[:, CHEST_FIRST], " "),
    "a range": "# X, Y, Z from V1..V6, I, II\n" + text(KORS[:, CHEST_FIRST]),
    "comments": "# I fitted it\nKors et al. 1990, table 2\n\n"
    + text().replace("\n", " # row\n")
    + "The end\n",
    "semicolons": text(separator=";", header=["", *LEADS], labels=AXES).replace(".", ","),
    "blanks and commas": text(separator="  ").replace(".", ","),
    "tabs": text(separator="\t", header=["", *LEADS], labels=AXES).replace(".", ","),
    "quoted commas": text([[f'"{each}"'.replace(".", ",") for each in row] for row in KORS]),
    "comma and blank": text(separator=", "),
    "UTF-16": text().replace("-", "−").replace("\n", "\r\n").encode("utf-16"),
    "BOM and dashes": text().replace("-", "\N{EN DASH}").encode("utf-8-sig"),
    "transposed": text(KORS.T),
    "transposed by labels": text(
        KORS.T[::-1, ::-1], " ", ["Z", "Y", "X"], [f"Lead {x}" for x in LEADS[::-1]]
    ),
    "equations": text(separator=" ", labels=["X =", "Y:", "Z="]),
    "Markdown": "|"
    + "|".join(LEADS)
    + "|\n|---|---|\n"
    + text(separator=" | ", labels=["| X", "| Y", "| Z"]),
    "pandas": text(header=["", *"01234567"], labels="012"),
    "printed": str(KORS),
    "JSON": json.dumps(KORS.tolist(), indent=1),
    "JSON with a header": json.dumps([LEADS[::-1], *KORS[:, ::-1].tolist()]),
    "JSON by lead": json.dumps(dict(zip(LEADS[::-1], KORS.T[::-1].tolist(), strict=True))),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_matrix_as_users_bring_it(saved, form):
    assert load_matrix(saved(FORMS[form])).tolist() == KORS.tolist()


def test_npy(tmp_path):
    np.save(tmp_path / "kors.npy", KORS.T)
    assert load_matrix(str(tmp_path / "kors.npy")).tolist() == KORS.tolist()
    np.save(tmp_path / "kors.npy", KORS * np.nan)
    with pytest.raises(InputError, match="I in X is nan"):
        load_matrix(tmp_path / "kors.npy")


@pytest.mark.parametrize(("avr", "expected"), [("aVR", [-1.5, 3.5]), ("-aVR", [2.5, 7.5])])
def test_twelve_columns_fold_into_eight(saved, avr, expected):
    # I: 1 - 3 - 4/2 + 5 - 5/2, and II: 0 + 3 - 4/2 - 5/2 + 5.
    header = ["I", "II", "III", avr, "aVL", "aVF", *LEADS[2:]]
    matrix = load_matrix(saved(text([[1, 0, 3, 4, 5, 5, 6, 5, 4, 3, 2, 1]] * 3, header=header)))
    assert matrix[0].tolist() == [*expected, 6, 5, 4, 3, 2, 1]


REFUSALS = [
    ("", "no rows of numbers"),
    (text(np.eye(3)), "it is a correction; give it as --correction FILE"),
    (text(np.ones((3, 12))), "names no leads"),
    (text(KORS[:2]), "it is 2 x 8"),
    (text().replace("0.93", "nan"), "line 2 has 'nan'"),
    (text().replace("0.93", "inf"), "line 2 has 'inf'"),
    (text().replace("0.93", "O.93"), "line 2 has 'O.93'"),
    (text().replace("0.93", ""), "line 2 has an empty cell"),
    (text().replace("0.93,", ""), "line 2 has 7 weights"),
    (text().replace("0.93", "930"), "II in Y is 930"),
    (text(header=[*LEADS[:7], "V7"]), "'V7' is neither"),
    (text(header=[*LEADS[:7], "V5"]), "V5 twice"),
    (text(KORS[:, :6], header=LEADS[:6]), "no weights for V5, V6"),
    (text(labels="XYY"), "labelled X, Y, Y"),
    (text(labels="XYW"), "line 3 has 'W'"),
    (text(header=LEADS) + text(header=LEADS), "line 5 is text"),
    ('{"matrix": 3}', "not a list of rows"),
    (text() * 400, "too large"),
    (bytes(range(32)) * 9, "not readable text"),
]


@pytest.mark.parametrize(("content", "cause"), REFUSALS, ids=[cause for _, cause in REFUSALS])
def test_a_refusal_names_its_cause(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        load_matrix(saved(content))


def test_an_unknown_name_lists_the_built_in_ones():
    with pytest.raises(InputError, match="mcfee, kors, dower"):
        load_matrix("frank")


def test_a_correction_follows_its_labels(saved):
    assert load_correction(saved(",Z,X,Y\nY,6,4,5\nX,3,1,2\nZ,9,7,8")).ravel().tolist() == [*range(1, 10)]
    assert load_correction(saved("0 1 0\n1 0 0\n2 0 1")).tolist() == [[0, 1, 0], [1, 0, 0], [2, 0, 1]]
    with pytest.raises(InputError, match="--matrix FILE"):
        load_correction(saved(text()))


@pytest.mark.parametrize(("width", "load"), [(8, load_matrix), (3, load_correction)])
def test_what_is_written_reads_back_to_the_bit(tmp_path, width, load):
    path, weights = tmp_path / "own.csv", np.random.default_rng(0).normal(size=(3, width)) ** 3 / 9
    write_matrix(path, weights)
    assert load(path).tolist() == weights.tolist()
    with pytest.raises(InputError, match="replace its own input"):
        write_matrix(path, weights, [path])
