"""The emulator's speed with timing on, beside bare Unicorn's on the same image.

Run `python -m benchmarks.emulator_speed`. It exits with 1 if a workload keeps less than a quarter of
bare Unicorn's speed.
"""

import struct
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import unicorn
from unicorn import arm_const

from benchmarks.support.running import run_script
from hil.emulator import Call, Machine, Program, Stop
from hil.firmware import build, build_program
from hil.timing import STM32F411
from host.recordings import Recording
from host.streams.writing import EncodeOptions, plan
from host.synth import synthesize_ecg
from host.targets import KernelTarget

REPEATS = 5
WORKLOADS = {"transform": 8000, "fir": 400, "quantise": 4000, "move_to_front": 300}  # and their rounds
FRAME_BYTES = 256
FRAMES = 400
HEADER_BYTES = 256  # room for a cr_header
READ_BYTES = 1024
FLASH, RAM = STM32F411.flash, STM32F411.ram[0]

KERNELS = """
#include <stdint.h>

#define COUNT 512
#define SCALE(value, q31) ((int32_t)(((int64_t)(value) * (q31) + (1ll << 31)) >> 32))

int16_t samples[COUNT];
int32_t coefficients[COUNT];
uint8_t order[256];
static const int16_t taps[] = {-41, -77, -98, -52, 112, 415, 834, 1299, 1712, 1972, 2011, 1820, 1440, 963};
volatile int tap_count = 14;

static void fill(void)
{
    uint32_t state = 1;
    for (int i = 0; i < COUNT; i++) {
        state = state * 1664525u + 1013904223u;
        samples[i] = (int16_t)((int32_t)(state >> 20) - 2048);
        order[i % 256] = (uint8_t)i;
    }
}

/* Long blocks of additions and multiplications: an 8-point butterfly network. */
int32_t transform(int rounds)
{
    fill();
    for (int round = 0; round < rounds; round++) {
        for (int i = 0; i < COUNT; i += 8) {
            const int16_t *x = samples + i;
            int32_t *y = coefficients + i;
            const int32_t a = x[0] + x[7], b = x[1] + x[6], c = x[2] + x[5], d = x[3] + x[4] + round;
            const int32_t e = x[0] - x[7], f = x[1] - x[6], g = x[2] - x[5], h = x[3] - x[4];
            y[0] = SCALE(a + b + c + d, 1518500250);
            y[4] = SCALE(a - b - c + d, 1518500250);
            y[2] = SCALE(a - d, 1984016189) + SCALE(b - c, 821806413);
            y[6] = SCALE(a - d, 821806413) - SCALE(b - c, 1984016189);
            y[1] = SCALE(e, 2106220352) + SCALE(f, 1785567396) + g;
            y[3] = SCALE(g, 1193077991) + SCALE(h, 418953276) - e;
            y[5] = SCALE(e + h, 1193077991) - f;
            y[7] = SCALE(f - g, 418953276) + h;
        }
        __asm__ volatile("" : : : "memory");
    }
    return coefficients[9];
}

/* Little but loads, half of them from a table in flash. */
int32_t fir(int rounds)
{
    const int count = tap_count;
    fill();
    for (int round = 0; round < rounds; round++) {
        for (int i = 0; i + count <= COUNT; i++) {
            int32_t sum = round;
            for (int k = 0; k < count; k++) {
                sum += samples[i + k] * taps[k];
            }
            coefficients[i] = sum >> 12;
        }
        __asm__ volatile("" : : : "memory");
    }
    return coefficients[9];
}

/* IT blocks and divisions. */
int32_t quantise(int rounds)
{
    fill();
    for (int round = 0; round < rounds; round++) {
        const int32_t step = 3 + round % 50;
        for (int i = 0; i < COUNT; i++) {
            const int32_t level = ((samples[i] < 0 ? -samples[i] : samples[i]) + step / 2) / step;
            const int32_t limited = level > 100 ? 100 : level;
            coefficients[i] = samples[i] < 0 ? -limited : limited;
        }
        __asm__ volatile("" : : : "memory");
    }
    return coefficients[9];
}

/* Very short blocks on bytes. */
int32_t move_to_front(int rounds)
{
    int32_t total = 0;
    fill();
    for (int round = 0; round < rounds; round++) {
        for (int i = 0; i < COUNT; i++) {
            const uint8_t symbol = (uint8_t)samples[i] % 32;
            uint8_t carried = symbol;
            int rank = 0;
            do {
                const uint8_t next = order[rank];
                order[rank++] = carried;
                carried = next;
            } while (carried != symbol);
            total += rank;
        }
    }
    return total;
}
"""

FRAME_ECHO = f"""
#include "board.h"

int main(void)
{{
    uint8_t frame[{FRAME_BYTES}];
    cr_board board;
    cr_board_init(&board);
    for (;;) {{
        for (size_t count = 0; count < sizeof frame;) {{
            cr_board_sleep();
            count += cr_board_receive(frame + count, sizeof frame - count);
        }}
        cr_board_send(frame, sizeof frame);
    }}
}}
"""


def compile_text(text: str, *, on_board: bool = False) -> Program:
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "workload.c")
        source.write_text(text, encoding="utf-8")
        return Program.from_elf(build_program([source], on_board=on_board).elf)


class Bare:
    """Unicorn as it comes, with no hook of any kind, behind the methods of `Machine` that we use."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self._engine = engine = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
        engine.ctl_set_cpu_model(arm_const.UC_CPU_ARM_CORTEX_M4)
        engine.mem_map(FLASH.base, FLASH.size_bytes, unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC)
        engine.mem_map(RAM.base, RAM.size_bytes, unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE)
        for segment in program.segments:
            self.write(segment.address, segment.content)

    def read(self, address: int, count: int) -> bytes:
        return bytes(self._engine.mem_read(address, count))

    def write(self, address: int, content: bytes) -> None:
        self._engine.mem_write(address, content)

    def call(self, function: str, *words: int) -> Call:
        engine, end, stack = self._engine, FLASH.end - 4, RAM.end - 16
        for number, word in enumerate(words[:4]):
            engine.reg_write(arm_const.UC_ARM_REG_R0 + number, word)
        self.write(stack, struct.pack(f"<{len(words[4:])}I", *words[4:]))
        engine.reg_write(arm_const.UC_ARM_REG_SP, stack)
        engine.reg_write(arm_const.UC_ARM_REG_LR, end | 1)
        engine.emu_start(self.program.address_of(function) | 1, end)
        return Call(int(engine.reg_read(arm_const.UC_ARM_REG_R0)), 0, 0, 0)


Workload = Callable[[Machine | Bare], object]


def kernel(name: str, rounds: int) -> Workload:
    return lambda chip: chip.call(name, rounds).r0


def encoder(record: Recording) -> Workload:
    """The firmware's own encoder on the record's first segment, called in the RAM that the image leaves."""
    planned = plan(record, EncodeOptions())
    span, samples = next(planned.segments())
    expected = b"".join(KernelTarget().encode(planned.header, [(span, samples)]))
    header, rows = planned.header.to_bytes(), samples.astype("<i2").tobytes()

    def encode(chip: Machine | Bare) -> bytes:
        free = max(part.address + part.size_bytes for part in chip.program.segments if part.address in RAM)

        def place(content: bytes) -> int:
            nonlocal free
            address = free + -free % 8
            chip.write(address, content)
            free = address + len(content)
            return address

        def drain() -> bytes:
            sizes = iter(lambda: chip.call("cr_encoder_read", state, out, READ_BYTES).r0, 0)
            return b"".join(chip.read(out, size) for size in sizes)

        parsed, word, out = place(bytes(HEADER_BYTES)), place(bytes(4)), place(bytes(READ_BYTES))
        chip.call("cr_header_read", parsed, place(header), len(header), word)
        codec = chip.call("cr_find_encoding", planned.header.codec).r0
        size = chip.call("cr_encoder_size", codec, parsed).r0
        chip.call("cr_encoder_init", word, codec, parsed, place(bytes(size)), size)
        state = int.from_bytes(chip.read(word, 4), "little")
        stream = drain()
        where = place(struct.pack("<QII?", span.position, span.count, span.present, span.last))
        chip.call("cr_encoder_start", state, where, place(rows), span.count)
        if (stream := stream + drain()) != expected:
            sys.exit("the firmware's encoder gives another stream than the C on this PC")
        return stream

    return encode


def best_seconds(work: Callable[[], object]) -> float:
    """Processor time, so that other programs on the PC matter less."""
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def compare(program: Program, name: str, work: Workload) -> float:
    """Print one row, and return the share of bare Unicorn's speed at 3 wait states.

    Each engine keeps the code that it has translated, so the best run times execution alone.
    """
    bare = Bare(program)
    with Machine(program) as slow_flash, Machine(program, wait_states=0) as fast_flash:
        if work(slow_flash) != work(bare):
            sys.exit(f"{name} gives another result under bare Unicorn")
        instructions = slow_flash.instructions
        seconds = [best_seconds(partial(work, chip)) for chip in (bare, fast_flash, slow_flash)]
    speeds = "".join(f"{instructions / 1e6 / each:15.0f}" for each in seconds)
    print(f"{name:14}{speeds}{seconds[0] / seconds[2]:9.2f}")
    return seconds[0] / seconds[2]


def serial_microseconds() -> float:
    """For one byte in one direction, with its interrupt and its sleep."""
    with Machine(compile_text(FRAME_ECHO, on_board=True)) as machine:
        machine.power_on()

        def exchange() -> None:
            for _ in range(FRAMES):
                machine.serial_write(bytes(FRAME_BYTES))
                while machine.run(10_000_000) != Stop.IDLE:
                    machine.serial_read()

        return best_seconds(exchange) * 1e6 / (2 * FRAMES * FRAME_BYTES)


def main() -> int:
    program = compile_text(KERNELS)
    print("Million Cortex-M4 instructions a second on this PC")
    print(f"{'':14}{'bare Unicorn':>15}{'0 wait states':>15}{'3 wait states':>15}{'share':>9}")
    shares = [compare(Program.from_elf(build().elf), "firmware", encoder(synthesize_ecg()))]
    shares += [compare(program, name, kernel(name, rounds)) for name, rounds in WORKLOADS.items()]
    print(f"A serial byte with its interrupt takes {serial_microseconds():.1f} microseconds")
    return 0 if min(shares) >= 0.25 else 1


if __name__ == "__main__":
    run_script(main)
