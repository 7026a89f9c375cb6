"""Rate control: the largest step whose decoded error stays within the PRD.

One pass over the blocks gathers histograms, from which the error at any step is estimated. An exact pass
then decodes at that step and sums the true squared error. Only an exact pass can accept a step, so the
bound never rests on the estimate.

Format: errors are squared codes; estimates are squared coefficients in Q8. Rounding: every division
rounds down. Headroom: 2**22 samples of 16 bits keep every value within 63 bits.
"""

from collections.abc import Callable, Sequence

import numpy as np

from fixedpoint.arithmetic import Integers
from fixedpoint.transform.dct import across_rows, along_rows, fraction_bits
from fixedpoint.transform.quantise import MAX_STEP, MIN_STEP

MAX_PRD_HUNDREDTHS = 5000
BINS = 1024
# Where to aim, in 256ths of the budget, after each exact pass while none has been within it.
# The last tries the finest step.
RETREATS = (244, 236, 224, 192, 128, 0)


def error_budget(energy: int, prd_hundredths: int) -> int:
    """The largest sum of squared errors that the PRD allows."""
    return energy * prd_hundredths**2 // 10**8


class Estimate:
    """The squared error at any step, without transforming again.

    Normalisation gives each row's error another weight in codes. The estimate takes the mean weight, and
    corrects for the columns that quantise to nothing: their error is the column itself, known row by row.
    """

    def __init__(self, peaks: Sequence[int]) -> None:
        self._rows = len(peaks)
        self._total_weight = sum(peak * peak for peak in peaks)
        self._excess = np.array(
            [256 * self._rows * peak * peak // self._total_weight - 256 for peak in peaks]
        )
        self._counts = np.zeros(BINS + 1, dtype=np.int64)
        self._corrections = np.zeros(BINS // 4, dtype=np.int64)

    def add(self, blocks: Integers, first_row: int) -> None:
        """Take in normalised blocks whose top row is `first_row` of the segment."""
        _, height, width = blocks.shape
        sums = along_rows(blocks)
        magnitudes = np.minimum(np.abs(across_rows(sums)), BINS)
        self._counts += np.bincount(magnitudes.ravel(), minlength=BINS + 1)
        largest = magnitudes.max(axis=1)[:, 1:]
        columns = (sums >> fraction_bits(width)).swapaxes(1, 2)[:, 1:][largest < BINS]
        weighted = columns**2 @ self._excess[first_row : first_row + height]
        np.add.at(self._corrections, largest[largest < BINS] // 4, weighted // (width // 2))

    def at(self, step: int) -> int:
        remainders = 16 * np.arange(BINS) % step
        small = self._counts[:BINS] @ np.minimum(remainders, step - remainders) ** 2
        large = int(self._counts[BINS]) * (step * step // 12)
        return int(small) + large + int(self._corrections[: (step + 63) // 128].sum())

    def allowance(self, budget: int, count: int, padded_count: int) -> int:
        """A budget in the estimate's units, less the twelfth of a code that rounding adds to each sample."""
        budget -= min(self._rows * count // 12, budget // 4)
        return (budget << 22) // self._total_weight * 256 * self._rows // count * padded_count

    def largest_step(self, allowance: int, low: int, high: int) -> int:
        """Bisect, to one part in 256, for the largest step from `low` to below `high` that is allowed."""
        while high - low > 1 + low // 256:
            middle = (low + high) // 2
            low, high = (middle, high) if self.at(middle) <= allowance else (low, middle)
        return low


def search(
    estimate: Estimate, allowance: int, budget: int, passes: int, exact_error: Callable[[int], int]
) -> tuple[int, int]:
    """Return the step, 0 if none keeps within the budget, and the number of exact passes made.

    `passes` bounds the work spent on improving a good step. The more there are, the closer it aims.
    The search for a first good step goes on past that bound.
    """
    good, bad = 0, MAX_STEP + 1
    made = 0
    while True:
        # With few passes to spend, it aims well inside the budget.
        aim = RETREATS[made - 1] if made and not good else 256 - (16 if made else 48) // passes
        if good and bad <= MAX_STEP:
            step = (good + bad) // 2
        elif aim:
            step = estimate.largest_step(allowance // 256 * aim, max(good + 1, MIN_STEP), bad)
        else:
            step = MIN_STEP
        error = exact_error(step)
        made += 1
        good, bad = (step, bad) if error <= budget else (good, step)
        close = budget - budget // passes**2 <= error <= budget
        if close or (good and made >= passes) or bad <= max(good + 1, MIN_STEP):
            return good, made
        # What the estimate should read at the budget, judging by this pass. It grows fourfold at most.
        allowance = max(estimate.at(step), 0) // 1024 * min(1024 * budget // max(error, 1), 4096)
