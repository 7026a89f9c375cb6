"""The programs in benchmarks/programs/dct: their tables, their builds, and how to read their results."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import fft

from fixedpoint.arithmetic import Integers
from hil.emulator import Machine, Program
from hil.firmware import BuildOptions
from hil.firmware.toolchain import find_toolchain
from hil.installation import CSRC, ROOT
from host.recordings import FloatArray

LEADS, WIDTH = 8, 64

_GLUE = ROOT / "benchmarks/programs/dct"
# Not -ffreestanding for a peer: CMSIS-DSP counts on the compiler to turn a small memcpy into one load.
_FLAGS = ("-std=c99", "-mfloat-abi=soft", "-fomit-frame-pointer", "-ffunction-sections", "-fdata-sections")
_PEER_FLAGS = (("-Os",), ("-O2",), ("-O3",), ("-O2", "-funroll-loops"), ("-O3", "-funroll-loops"))
# Close to the largest gains with which no block overflows 16 bits: after the rows, and at the end.
_ROW_GAIN, _GAIN_Q15 = 1.99, 0.7
# The builds have no C library, and these are all that CMSIS-DSP's headers name.
_LIBRARY = {
    "string.h": "#include <stddef.h>\n#define memcpy __builtin_memcpy\n#define memset __builtin_memset\n",
    "math.h": "float sqrtf(float);\nfloat fabsf(float);\n",
}


@dataclass(frozen=True)
class Route:
    """Its result is the orthonormal DCT times `gain`, in words of `dtype`."""

    name: str
    glue: str
    own_sources: tuple[str, ...] = ()
    cmsis_sources: tuple[str, ...] = ()
    flag_sets: tuple[tuple[str, ...], ...] = _PEER_FLAGS
    dtype: str = "<i4"
    gain: float = 1.0
    transposed: bool = False

    def run(self, machine: Machine, block: Integers) -> tuple[FloatArray, int]:
        """The coefficients, and the modelled cycles."""
        out = np.zeros((WIDTH, LEADS) if self.transposed else (LEADS, WIDTH), self.dtype)
        call = machine.call("transform", block.astype("<i2").tobytes(), out)
        return (out.T if self.transposed else out).astype(np.float64) / self.gain, call.cycles


def _fft_sources(kind: str) -> tuple[str, ...]:
    return (
        *("CommonTables/arm_common_tables.c", "CommonTables/arm_const_structs.c"),
        *("TransformFunctions/arm_bitreversal.c", "TransformFunctions/arm_bitreversal2.c"),
        *(f"TransformFunctions/arm_cfft_{kind}.c", f"TransformFunctions/arm_cfft_radix4_{kind}.c"),
        f"MatrixFunctions/arm_mat_mult_fast_{kind}.c",
    )


_MATRIX_SOURCES = ("MatrixFunctions/arm_mat_mult_fast_q15.c", "MatrixFunctions/arm_mat_trans_q15.c")
ROUTES = (
    Route("cr_dct", "ours.c", ("kernels/dct.c",), flag_sets=(("-ffreestanding", *BuildOptions().flags),)),
    Route("plain matrices", "plain.c"),
    Route(
        "CMSIS-DSP q15 matrices",
        "matrix_q15.c",
        (),
        _MATRIX_SOURCES,
        dtype="<i2",
        gain=_GAIN_Q15,
        transposed=True,
    ),
    Route(
        "CMSIS-DSP q15 FFT",
        "fft_q15.c",
        (),
        _fft_sources("q15"),
        dtype="<i2",
        gain=_GAIN_Q15,
        transposed=True,
    ),
    Route("CMSIS-DSP q31 FFT", "fft_q31.c", (), _fft_sources("q31"), gain=2**14),
)


def cosines(length: int) -> FloatArray:
    """The orthonormal DCT-II as [frequency, sample]."""
    return np.asarray(fft.dct(np.eye(length), axis=0, norm="ortho"))


class Builder:
    """Builds routes for the M4 in a scratch folder, and compiles the files that they share once."""

    def __init__(self, compiler: str, folder: Path, cmsis: Path | None) -> None:
        self.toolchain = find_toolchain(compiler, "m4")
        self._folder, self._cmsis = folder, cmsis
        self._objects: dict[tuple[Path, tuple[str, ...]], Path] = {}
        for name, text in (_LIBRARY | {"cosines.h": _tables()}).items():
            (folder / name).write_text(text, encoding="utf-8")

    def build(self, route: Route, flags: tuple[str, ...]) -> Program:
        """A program of `transform` and only what it needs."""
        sources = [_GLUE / route.glue, *(CSRC / name for name in route.own_sources)]
        if self._cmsis:
            sources += [self._cmsis / "Source" / name for name in route.cmsis_sources]
        objects = [self._compile(source, flags) for source in sources]
        objects.append(self._compile(CSRC / "boards/memory.c", ("-O2", "-ffreestanding")))
        script, elf = CSRC / "boards/nucleo_f411re/link.ld", self._folder / "route.elf"
        self.toolchain.link(
            objects, _FLAGS, ("--gc-sections", "--entry=transform", f"--script={script}"), elf
        )
        return Program.from_elf(elf)

    def _compile(self, source: Path, flags: tuple[str, ...]) -> Path:
        if (source, flags) not in self._objects:
            includes = [self._folder, _GLUE, CSRC / "include"]
            if self._cmsis:
                includes += [self._cmsis / "Include", self._cmsis / "PrivateInclude"]
            all_flags = [*_FLAGS, *flags, "-DARM_MATH_LOOPUNROLL", *(f"-I{path}" for path in includes)]
            output = self._folder / f"{len(self._objects)}.o"
            self.toolchain.compile(str(source), all_flags, output, self._folder)
            self._objects[source, flags] = output
        return self._objects[source, flags]


def _tables() -> str:
    angles = np.pi * np.arange(WIDTH // 2 + 1) / (2 * WIDTH)
    twiddles = np.stack([np.cos(angles), np.sin(angles)], axis=1) / np.sqrt(2)
    twiddles[0, 0] = 1
    tables = {
        "int16_t ALONG_Q16": cosines(WIDTH) * 2**16,
        "int16_t ALONG_Q15": cosines(WIDTH) * _ROW_GAIN * 2**15,
        "int16_t ACROSS_Q15": cosines(LEADS).T * _GAIN_Q15 / _ROW_GAIN * 2**15,
        "int32_t ACROSS_Q31": cosines(LEADS) * 2**31,
        "int16_t TWIDDLES_Q14": twiddles * _ROW_GAIN * 2**14,
        "int32_t TWIDDLES_Q31": np.minimum(twiddles * 2**31, 2**31 - 1),
        "uint8_t REVERSED": np.array([int(f"{index:06b}"[::-1], 2) for index in range(WIDTH)]),
    }
    return "#include <stdint.h>\n" + "".join(
        f"static const {name}[] __attribute__((aligned(4))) = "
        f"{{{', '.join(str(round(value)) for value in values.ravel().tolist())}}};\n"
        for name, values in tables.items()
    )
