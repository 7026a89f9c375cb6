"""The emulator with its profiler on: the one file here that speaks to the C code."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from hil.emulator import FirmwareFault, Machine, Stop
from hil.emulator.machine import SLICE_CYCLES
from hil.profile.arguments import S0
from hil.profile.results import Node, RegisterUse
from host.errors import DeviceError

ASLEEP = "(asleep)"
NOWHERE, ON_RETURN = 1, 3  # marks that are no address, as in profile.h
_SEMIHOSTED_EXITS = (0x18, 0x20)


@dataclass(frozen=True)
class Mark:
    """Just before the instruction at `address` runs for the `hits`th time."""

    address: int = NOWHERE
    hits: int = 0


class TracedMachine(Machine):
    _SWITCHES: ClassVar[dict[str, bool]] = {"traced": True, "any_chip": True}
    state: Any  # the cr_trace of the latest `trace`

    def set_up(self, vectors: int | None, registers: Mapping[int, int]) -> None:
        if vectors is not None:
            self._lib.cr_machine_set_vectors(self._handle, vectors)
        for address, value in registers.items():
            self._lib.cr_stray_fix(self._handle, address, value)

    def enter(self, address: int, stack: int, registers: Mapping[int, int]) -> None:
        self._lib.cr_machine_prepare_call(self._handle, address, stack)
        for number, word in registers.items():
            self._lib.cr_machine_set_register(self._handle, number, word)

    def trace(
        self, extents: Sequence[tuple[int, int]], start: Mark, stop: Mark, limit: int, *, ends_in_loop: bool
    ) -> str:
        """Run on from `enter`, and say how that ended: as in `Profile.ended`, "semihosting" or "limit"."""
        lib = self._lib
        marks = (start.address, start.hits), (stop.address, stop.hits)
        self.state = lib.cr_trace_start(self._handle, [*extents, (0, 0)], len(extents), *marks, ends_in_loop)
        if self.state == self._ffi.NULL:
            raise DeviceError("the profiler is out of memory")
        deadline = self.cycles + limit
        stopped = Stop.LIMIT
        while stopped == Stop.LIMIT and not self.state.end and self.cycles < deadline:
            try:
                stopped = self.run(min(SLICE_CYCLES, deadline - self.cycles))
            except FirmwareFault:
                # Within an IT block, Unicorn runs a few instructions past the end.
                if not self.state.end:
                    lib.cr_trace_finish(self._handle)
                    raise
        lib.cr_trace_finish(self._handle)
        if self.state.end == lib.CR_END_SEMIHOSTING and self.result_registers()[0] in _SEMIHOSTED_EXITS:
            return "breakpoint"
        ends = {
            getattr(lib, f"CR_END_{end.upper()}"): end
            for end in ("mark", "breakpoint", "semihosting", "loop")
        }
        return ends.get(self.state.end) or {Stop.RETURNED: "return", Stop.IDLE: "sleep"}.get(stopped, "limit")

    @property
    def mirror_reads(self) -> int:
        return int(self._lib.cr_stray_mirror_reads(self._handle))

    def hits_to_come(self) -> tuple[int, int]:
        return getattr(self.state, "from").hits, self.state.to.hits

    def result_registers(self) -> list[int]:
        return [self._lib.cr_machine_register(self._handle, number) for number in range(S0 + 2)]

    def tree(self, names: Mapping[int, str]) -> tuple[Node, ...]:
        nodes = list(self.state.nodes[1 : self.state.node_count])  # the root stands for no function
        found = {node.function: names.get(node.function, f"0x{node.function:08x}") for node in nodes}
        found[self._lib.CR_ASLEEP] = ASLEEP
        uses = Counter(found.values())  # static functions may share a name
        found = {at: name if uses[name] == 1 else f"{name}@0x{at:08x}" for at, name in found.items()}
        return tuple(
            Node(
                found[node.function],
                None if node.function == self._lib.CR_ASLEEP else node.function,
                node.parent - 1 if node.parent else None,
                found.get(node.caller),
                node.repeats,
                node.calls,
                node.cycles,
                node.instructions,
                node.frame_bytes,
                node.stack_bytes,
            )
            for node in nodes
        )

    def chain(self, names: Mapping[int, str]) -> list[str]:
        """The function that ran last, and then its callers."""
        tree = self.tree(names)
        chain = []
        index = self.state.current - 1
        while index is not None:
            chain.append(tree[index].name)
            index = tree[index].parent
        return chain

    def registers(self) -> tuple[RegisterUse, ...]:
        table = self._lib.cr_stray_table(self._handle)[0 : self._lib.CR_MAX_STRAYS]
        return tuple(
            RegisterUse(stray.address, stray.reads, stray.writes, stray.value, stray.guessed, stray.fixed)
            for stray in sorted((stray for stray in table if stray.address), key=lambda stray: stray.address)
        )
