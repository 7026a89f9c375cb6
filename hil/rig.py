"""What the `cardiorig` fixture gives a test: an open target, and assertions about it."""

import re
import warnings
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from numpy.typing import ArrayLike

from fixedpoint.errors import FormatError, ParameterError
from fixedpoint.stages import stage_named
from hil.board_lock import board_lock
from hil.cycles import Cost, check_budget, measure_cycles
from hil.firmware.cache import digest
from hil.targets import is_one_device, open_target
from hil.verify import Case, Mismatch, Verdict, built_in_cases, recording_case, verify
from hil.verify.cases import Call
from hil.verify.wording import mismatch_lines, replay_command
from host.errors import CapacityError, DeviceError
from host.output import make_folder
from host.recordings import ReadOptions, Recording
from host.streams import EncodeOptions, open_any


@dataclass(frozen=True)
class Settings:
    target: str
    firmware: Path | None
    baud: int
    timeout_s: float
    seed: int
    out: Path


class Rig:
    """Open for one test only, so that a crash or a pulled cable does not spoil the next."""

    def __init__(self, settings: Settings, test: pytest.Item) -> None:
        self.seed = settings.seed
        self._settings, self._test = settings, test
        self._record(target=settings.target, seed=settings.seed)
        with ExitStack() as stack:
            if is_one_device(settings.target):
                stack.enter_context(board_lock(settings.target))
            self.target = stack.enter_context(
                open_target(
                    settings.target,
                    firmware=settings.firmware,
                    baud=settings.baud,
                    timeout_s=settings.timeout_s,
                )
            )
            self._resources = stack.pop_all()
        keys = ("build", "compiler", "board", "core", "clock_hz", "counter")
        self._record(**{key: getattr(self.target.identity, key) for key in keys})

    def close(self, failure: DeviceError | None = None) -> DeviceError | None:
        """Return the best account of `failure`: an emulator knows the crash behind a dead link."""
        if failure is None:
            self._resources.close()
            return None
        try:
            self._resources.__exit__(type(failure), failure, failure.__traceback__)
        except DeviceError as cause:
            return cause
        return failure

    def assert_stage(self, name: str, values: ArrayLike | None = None, *parameters: int) -> Verdict:
        """One stage equals the model on `values`, or without them on its edge cases."""
        __tracebackhide__ = True
        stage = stage_named(name)
        if name not in self.target.identity.stages:
            pytest.skip(f"{self._settings.target} lacks the stage {name}")
        if values is None:
            edges = built_in_cases(count=0)
            cases = [case for case in edges if any(call.stage is stage for call in case.calls)]
            if not cases:
                raise ParameterError(f"{name} has no edge cases of its own; give it values")
            return self._assert_exact(cases)
        # Model and target would agree to refuse a slip in the test, and it would pass with nothing compared.
        stage.check(np.asarray(values), parameters)
        call = Call(stage, np.asarray(values).astype(np.int64), parameters)
        try:
            stage.function(call.values, *parameters)
        except FormatError as error:
            raise ParameterError(f"the model refuses this input to {name}: {error}") from error
        return self._assert_exact([Case("the test's input", [call])])

    def assert_recording(
        self, recording: Recording | Path | str | None = None, options: EncodeOptions | None = None
    ) -> Verdict:
        """The stream's bytes equal the model's, and so does each stage on the way."""
        __tracebackhide__ = True
        return self._assert_exact([recording_case(*self._input(recording, options))])

    def assert_random(self, count: int = 20) -> Verdict:
        """The same for streams with random samples and settings."""
        __tracebackhide__ = True
        if count < 1:
            raise ParameterError(f"give a count of 1 or more, not {count}")
        return self._assert_exact(built_in_cases(self.seed, count, edges=False))

    def assert_budget(
        self,
        budget: Mapping[str, object] | Path | str,
        recording: Recording | Path | str | None = None,
        options: EncodeOptions | None = None,
        *,
        clock_hz: int | None = None,
    ) -> Cost:
        """Encoding keeps within the limits, which are named as in a budget file."""
        __tracebackhide__ = True
        name = self._settings.target
        if not budget:
            raise ParameterError("the budget sets no limit; give one such as {'cycles_per_sample': 400}")
        if self.target.identity.counter in (None, "absent"):
            pytest.skip(f"{name} has no cycle counter; set --cardiorig-target to emu or a board with one")
        try:
            cost = measure_cycles(self.target, *self._input(recording, options), clock_hz=clock_hz)
        except CapacityError as error:
            pytest.skip(str(error))
        self._record(cycles=cost.cycles, cycles_label=cost.label)
        if breaches := check_budget(cost, budget):
            raise AssertionError("\n  ".join([f"over budget on {name} ({cost.label})", *map(str, breaches)]))
        return cost

    def _input(
        self, recording: Recording | Path | str | None, options: EncodeOptions | None
    ) -> tuple[Recording, EncodeOptions]:
        __tracebackhide__ = True
        options = options or EncodeOptions()
        if options.codec.name not in self.target.identity.codecs:
            pytest.skip(f"{self._settings.target} lacks the codec {options.codec.name}")
        if isinstance(recording, str | Path):
            return open_any(Path(recording), ReadOptions()), options
        return options.signal.example(self.seed) if recording is None else recording, options

    def _assert_exact(self, cases: Iterable[Case]) -> Verdict:
        __tracebackhide__ = True
        try:
            verdict = verify(self.target, cases)
        except CapacityError as error:
            pytest.skip(str(error))
        if verdict.mismatch:
            raise AssertionError(self._explain(verdict, verdict.mismatch))
        if unchecked := [name for name, tally in verdict.stages.items() if tally.skipped]:
            lack = f"{self._settings.target} lacks the memory or the stage for {', '.join(unchecked)}"
            if "stream" in unchecked:
                pytest.skip(lack)
            warnings.warn(f"{verdict.skipped} calls were not checked: {lack}", stacklevel=3)
        return verdict

    def _explain(self, verdict: Verdict, found: Mismatch) -> str:
        """Keep the replay file, in a folder of the test's own, and say what `cardiorig verify` would."""
        settings = self._settings
        label = re.sub(r"\W+", "-", self._test.name, flags=re.ASCII).strip("-")[:60]
        folder = make_folder(settings.out / f"{label}-{digest(self._test.nodeid)[:8]}")
        replay = folder / f"mismatch-{found.stage}.npz"
        found.save(replay)
        self._record(replay=replay)
        command = replay_command(replay, settings.target, settings.baud, firmware=settings.firmware)
        calls = {name: tally.calls for name, tally in verdict.stages.items()}
        return "\n".join(
            mismatch_lines(found.stage, settings.target, found.place, found.detail, calls, command)
        )

    def _record(self, **properties: object) -> None:
        """On the test and not on the suite, whose properties xdist drops."""
        self._test.user_properties += [
            (f"cardiorig_{key}", str(value)) for key, value in properties.items() if value is not None
        ]
