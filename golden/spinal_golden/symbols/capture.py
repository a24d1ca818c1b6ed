"""A capture as the receiver sees it, at some offset and phase."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spinal_golden.symbols.front_end import ERASED_OUTPUT, Rows, read_rows
from spinal_golden.symbols.layout import CHUNK, Description, Run
from spinal_golden.symbols.samples import Samples, Values


@dataclass(frozen=True, eq=False)
class Capture:
    """An open symbol file, what is known of its sender, and how it is taken to be aligned."""

    sent: Description  # with the most passes that are to be read
    file: Samples
    snr_file: Samples | None  # each symbol's SNR in dB
    offset: int = 0  # the file's sample that holds the first symbol; negative if that was lost
    phase: float = 0.0  # degrees by which I and Q were turned, anticlockwise
    swapped: bool = False  # and then exchanged

    @cached_property
    def samples(self) -> Samples:
        return self.file.aligned(self.offset, self.phase, self.swapped)

    @property
    def snrs_move(self) -> bool:
        """SNRs as many as the file's values belong to those. Others, to the symbols as sent."""
        return self.snr_file is not None and abs(self.snr_file.count - self.file.count) <= 1

    @cached_property
    def states(self) -> Samples | None:
        if self.snr_file is None or not self.snrs_move:
            return self.snr_file
        return replace(self.snr_file, paired=self.file.paired).aligned(self.offset, 0, self.swapped)

    @cached_property
    def plan(self) -> Description:
        """The description, with the passes that the file reaches."""
        if not self.sent.length:
            return self.sent
        reached = -(-self.samples.count // self.sent.pass_size)
        return replace(self.sent, passes=max(1, min(self.sent.passes, reached)))

    def rows(self, run: Run) -> Rows:
        return read_rows(self.plan, run, self.samples, self.states)

    def spread(self, most: int) -> list[int]:
        """Up to `most` blocks from all over what the file reaches, its first and last included."""
        levels = self.plan.run(0, 1).levels
        reached = min(self.plan.blocks, -(-self.samples.count // levels))
        most = max(1, min(most, CHUNK // (levels * self.plan.passes)))
        return np.unique(np.linspace(0, max(0, reached - 1), most).astype(int)).tolist()

    def shifted_rows(self, block: int, shifts: NDArray[np.int64]) -> Rows:
        """One block, with a row for each shift: the values by which it might come later."""
        plan, run = self.plan, self.plan.run(block, 1)
        low, high = int(shifts.min()), int(shifts.max()) + run.levels
        starts = [run.start + number * plan.pass_size for number in range(plan.passes)]

        def gather(source: Samples, moves: bool) -> Values:
            places = (shifts[:, None] * moves - low * moves) + np.arange(run.levels)
            spans = [(at + low, at + high) if moves else (at, at + run.levels) for at in starts]
            return np.hstack([source.window(*span)[places] for span in spans])

        snr_db = None if self.states is None else gather(self.states, self.snrs_move)
        values, counts = gather(self.samples, True), np.full(len(shifts), plan.passes * run.levels)
        if plan.config.metric == "table":
            outputs = np.arange(len(plan.config.transitions[0]))
            values = np.where(np.isin(values, outputs), values, ERASED_OUTPUT)
        return Rows(run.length, values, counts, snr_db)
