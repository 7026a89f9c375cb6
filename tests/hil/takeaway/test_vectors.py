import hashlib
import json
import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from fixedpoint.codecs import DEVICE_CODECS
from fixedpoint.stages import STAGES, stage_named
from hil.cli import main
from hil.generated import read_tree
from hil.vectors import write_vectors
from hil.vectors.files import render
from host.targets import KernelTarget


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("vectors")
    chosen, _ = write_vectors(folder)
    return folder, chosen, json.loads((folder / "manifest.json").read_text())


def test_every_stage_and_codec_has_vectors_that_fit_a_small_flash(written):
    _, chosen, manifest = written
    entries = [entry for entry in manifest["vectors"] if "output" in entry]
    assert {entry["stage"] for entry in entries} == {"stream", *(stage.name for stage in STAGES)}
    assert {entry["codec"] for entry in entries if "codec" in entry} == {
        codec.name for codec in DEVICE_CODECS
    }
    assert all(sum(vector.size_bytes for vector in chosen[stage.name]) <= 12 * 1024 for stage in STAGES)


def test_hex_npy_and_manifest_agree_with_each_other_and_with_the_c(written):
    folder, _, manifest = written
    hashes = {name: hashlib.sha256(content).hexdigest() for name, content in read_tree(folder).items()}
    assert manifest["sha256"] | {"manifest.json": hashes["manifest.json"]} == hashes
    for entry in manifest["vectors"]:
        arrays = {}
        for role in {"input", "output", "decoded"} & set(entry):
            array = arrays[role] = np.load(folder / entry[role]["npy"])
            assert [array.dtype.name, list(array.shape)] == [entry[role]["type"], entry[role]["shape"]]
            lines = (folder / entry[role]["hex"]).read_text().splitlines()
            assert (
                lines
                == array.astype(array.dtype.newbyteorder(">")).tobytes().hex(" ", array.itemsize).split()
            )
        if entry["stage"] != "stream" and not entry["refused"]:
            stage, parameters = stage_named(entry["stage"]), entry["parameters"].values()
            result = KernelTarget().run_stage(stage, arrays["input"], *parameters)
            assert result.tolist() == arrays["output"].ravel().tolist()


def test_a_choice_of_stages_repeats_exactly_and_replaces_the_last(written, tmp_path):
    assert main(["vectors", str(tmp_path), "--stages", "dct,mtf", "--seed", "1"]) == 0
    other_seed = read_tree(tmp_path, "*/*dct*")
    assert main(["vectors", str(tmp_path), "--stages", "dct"]) == 0
    assert read_tree(tmp_path, "*/*dct*") == read_tree(written[0], "*/*[!i]dct*") | read_tree(
        written[0], "*/dct*"
    )
    assert read_tree(tmp_path, "*/*dct*") != other_seed and not read_tree(tmp_path, "*/*mtf*")


def test_an_unknown_stage_is_refused_before_anything_is_written(tmp_path, capsys):
    assert main(["vectors", str(tmp_path / "new"), "--stages", "fft"]) == 2
    assert re.fullmatch(r"error: there is no stage 'fft'; choose from .*stream\n", capsys.readouterr().err)
    assert not (tmp_path / "new").exists()


@pytest.mark.slow
def test_the_runner_passes_and_then_finds_planted_faults(written, library, cmake, tmp_path):
    _, chosen, manifest = written
    folder = tmp_path / "vectors"

    def check(vectors):
        for name, content in render(vectors, {}).items():
            if name.endswith((".c", ".h", ".txt")) and not (
                name.endswith(".txt") and (folder / name).exists()
            ):
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(content)
        build = cmake(folder, tmp_path / "b", f"-DCARDIORIG_DIR={library}")
        done = subprocess.run([build / "check_vectors"], capture_output=True, encoding="utf-8")
        return done.returncode, done.stdout

    count = len(manifest["vectors"])
    assert check(chosen) == (0, f"{count} of {count} vectors pass\n")

    kernel = library / "kernels/dct.c"
    truncate = "#define cr_scale(value, fraction) ((int32_t)((int64_t)(value) * (fraction) >> 32))\n"
    kernel.write_text(f'#include "dct.h"\n{truncate}{kernel.read_text()}')
    # The other ways to fail, each with a vector that is wrong.
    name = 'µ */ " ??/ \\ %n\n#error'
    mtf, pulse = chosen["mtf"][0], chosen["stream"][1]
    short = replace(mtf, name=name, arrays=mtf.arrays | {"output": mtf.arrays["output"][:1]})
    refused = replace(mtf, arrays={"input": mtf.arrays["input"]})
    shifted = replace(pulse, arrays=pulse.arrays | {"decoded": pulse.arrays["decoded"] + 1})
    status, out = check(
        {
            "dct": chosen["dct"],
            "idct": chosen["idct"],
            "mtf": [short, refused],
            "stream": [chosen["stream"][0], shifted],
        }
    )
    assert status == 1
    first = re.match(r"dct_00 differs \(.*\): output (\d+): model (-?\d+), target (-?\d+)\n", out)
    index, model, target = map(int, first.groups())
    assert model == chosen["dct"][0].arrays["output"].ravel()[index] == target + 1
    assert f"mtf_00 differs ({name}): length 0: model 1," in out
    assert re.search(r"mtf_01 .*: status 0: model 1, target 0", out)
    assert re.search(r"stream_00 .*: output \d+", out) and re.search(r"stream_01 .*: decoded 0", out)
    assert "idct_" not in out
