"""The stream's header. It is also the whole configuration of an encoder."""

import zlib
from dataclasses import dataclass
from fractions import Fraction

from fixedpoint.errors import FormatError, ParameterError
from fixedpoint.frontend.filter import sections
from fixedpoint.leads import DERIVED, STANDARD
from fixedpoint.stream.wire import Cursor, counted, varint

MAGIC = b"CRG"
VERSION = 1
MAX_CHANNELS = 32
MAX_PARAMETERS = 16
MAX_RATE_HZ = 100_000
MAX_SEGMENT_LENGTH = 1 << 20
MAX_SEGMENT_SAMPLES = 1 << 22  # over all channels
MAX_BODY_BYTES = 16_000
MAX_HEADER_BYTES = MAX_BODY_BYTES + 16
_MAX_WORD = (1 << 31) - 1
_NOTCHES_HZ = (0, 50, 60)


@dataclass(frozen=True)
class Header:
    codec: int
    parameters: bytes  # the codec's own
    rate_hz: Fraction
    segment_length: int
    leads: tuple[str | None, ...]  # for each coded channel a standard lead, or None
    derived: tuple[str, ...] = ()  # the leads that the decoder adds, in standard order
    bits: int = 12
    lsb_nv: int = 5000  # 0 where a code has no one voltage
    band: int = 0
    notch_hz: int = 0
    fields: bytes = b""  # optional fields, which no codec reads

    def __post_init__(self) -> None:
        named = [lead for lead in self.leads if lead is not None] + list(self.derived)
        longest = min(MAX_SEGMENT_LENGTH, MAX_SEGMENT_SAMPLES // max(len(self.leads), 1))
        for holds, problem in (
            (
                1 <= len(self.leads) <= MAX_CHANNELS,
                f"a stream has 1 to {MAX_CHANNELS} channels, not {len(self.leads)}",
            ),
            (
                0 < self.rate_hz <= MAX_RATE_HZ and max(self.rate_hz.as_integer_ratio()) <= _MAX_WORD,
                f"the rate must be a ratio of 31-bit numbers, up to {MAX_RATE_HZ} Hz, not {self.rate_hz}",
            ),
            (
                1 <= self.segment_length <= longest,
                f"a segment of these channels has 1 to {longest} samples, not {self.segment_length}",
            ),
            (
                len(self.parameters) <= MAX_PARAMETERS,
                f"a codec has up to {MAX_PARAMETERS} bytes of parameters, not {len(self.parameters)}",
            ),
            (2 <= self.bits <= 16, f"a sample has 2 to 16 bits, not {self.bits}"),
            (0 <= self.lsb_nv <= _MAX_WORD, f"a code cannot be {self.lsb_nv} nV"),
            (set(named) <= set(STANDARD) and len(set(named)) == len(named), "a lead is unknown or repeated"),
            (
                self.derived == tuple(lead for lead in DERIVED if lead in self.derived),
                f"only {', '.join(DERIVED)} can be derived, in that order",
            ),
            (not self.derived or {"I", "II"} <= set(self.leads), "derived leads need I and II"),
        ):
            if not holds:
                raise ParameterError(problem)
        if self.band or self.notch_hz:
            sections(int(self.rate_hz) if self.rate_hz.denominator == 1 else 0, self.band, self.notch_hz)

    @property
    def coded_bits(self) -> int:
        """The width of what enters the codec: a filter can overshoot the ADC's range."""
        return 16 if self.band or self.notch_hz else self.bits

    def to_bytes(self) -> bytes:
        numerator, denominator = self.rate_hz.as_integer_ratio()
        codes = [0 if lead is None else STANDARD.index(lead) + 1 for lead in self.leads] + [0]
        body = b"".join(
            [
                bytes([self.codec]),
                counted(self.parameters),
                varint(2 * numerator)
                if denominator == 1
                else varint(2 * numerator + 1) + varint(denominator),
                varint(self.segment_length),
                varint(self.lsb_nv),
                bytes([self.bits - 1 | sum(16 << DERIVED.index(lead) for lead in self.derived)]),
                bytes([self.band | _NOTCHES_HZ.index(self.notch_hz) << 2, len(self.leads)]),
                bytes(low | high << 4 for low, high in zip(codes[0::2], codes[1::2], strict=False)),
                self.fields,
            ]
        )
        if len(body) > MAX_BODY_BYTES:
            raise ParameterError(f"the header takes {len(body)} bytes, and the limit is {MAX_BODY_BYTES}")
        start = MAGIC + bytes([VERSION]) + counted(body)
        return start + zlib.crc32(start).to_bytes(4, "little")


def read_header(data: bytes) -> tuple[Header, int]:
    """The header at the start of `data`, and its size. Its last four bytes seed every segment's CRC."""
    if not MAGIC.startswith(data[: len(MAGIC)]):
        raise FormatError("it does not start with the letters CRG")
    cursor = Cursor(data, len(MAGIC) + 1)
    version = data[len(MAGIC)] if len(data) > len(MAGIC) else VERSION
    other = f"it has format version {version}, and this release reads version {VERSION}"
    try:
        body = cursor.take(cursor.varint("header's length", MAX_BODY_BYTES))
        rest, crc = data[len(MAGIC) + 1 : cursor.position], int.from_bytes(cursor.take(4), "little")
    except FormatError as error:
        if version != VERSION:
            raise FormatError(f"{other}: it is damaged or needs a newer cardiorig") from error
        raise type(error)(f"its header is cut short or damaged ({error}); copy the file again") from error
    sound, sound_as_ours = (zlib.crc32(MAGIC + bytes([each]) + rest) == crc for each in (version, VERSION))
    if version != VERSION and sound_as_ours:
        raise FormatError(f"{other}: its checksum shows that it is damaged, not newer; copy the file again")
    if version != VERSION:
        doubt = "" if sound and version > VERSION else "is damaged or "
        raise FormatError(f"{other}: it {doubt}needs a newer cardiorig")
    if not sound:
        raise FormatError("the header's checksum is wrong, so it is damaged; copy the file again")
    try:
        return _parse(Cursor(body)), cursor.position
    except ParameterError as error:
        raise FormatError(str(error)) from error


def _parse(cursor: Cursor) -> Header:
    codec = cursor.byte()
    parameters = cursor.counted("codec's parameters")
    numerator, has_denominator = divmod(cursor.varint("rate", 2 * _MAX_WORD + 1), 2)
    denominator = cursor.varint("rate's denominator", _MAX_WORD) if has_denominator else 1
    segment_length = cursor.varint("segment length", MAX_SEGMENT_LENGTH)
    lsb_nv = cursor.varint("voltage of a code", _MAX_WORD)
    derived, bits = divmod(cursor.byte(), 16)
    notch, band = divmod(cursor.byte(), 4)
    channels = cursor.byte()
    codes = [code for byte in cursor.take((channels + 1) // 2) for code in (byte & 15, byte >> 4)][:channels]
    if denominator == 0 or notch >= len(_NOTCHES_HZ) or max(codes, default=0) > len(STANDARD):
        raise FormatError("the header's rate, notch or leads are not valid")
    if denominator > 1 and (band or notch):
        raise FormatError("the filter needs a whole rate")
    return Header(
        codec=codec,
        parameters=parameters,
        rate_hz=Fraction(numerator, denominator),
        segment_length=segment_length,
        leads=tuple(STANDARD[code - 1] if code else None for code in codes),
        derived=tuple(lead for index, lead in enumerate(DERIVED) if derived >> index & 1),
        bits=bits + 1,
        lsb_nv=lsb_nv,
        band=band,
        notch_hz=_NOTCHES_HZ[notch],
        fields=cursor.take(cursor.remaining),
    )
