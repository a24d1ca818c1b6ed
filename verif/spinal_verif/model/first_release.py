"""The decoder of the first release, which had no doubt rule.

Export folders from then still hold it, and the regression scores them by what it should do.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np

from spinal_golden.code.config import Config
from spinal_golden.code.outcome import Outcome
from spinal_golden.codec.beam_search import beam_levels
from spinal_golden.codec.reference import Attempt
from spinal_golden.link.engine import Answer, Burst, GoldenEngine
from spinal_verif.model.received import Received


def attempt_without_doubt(config: Config, heard: Received) -> Attempt:
    """Accept the best survivor whose CRC holds, however little has been heard."""
    attempt = heard.attempt(config)
    if attempt.crc_holds or not config.crc or (tree := heard.tree(config)).heard_enough:
        return attempt
    [last] = deque(beam_levels(tree), maxlen=1)
    for rank, path in enumerate(last.paths):
        payload, holds = tree.shape.payload(path)
        if holds:
            return Attempt(payload, True, last.subtracted + last.costs[rank].item(), rank)
    return attempt


class EngineWithoutDoubt(GoldenEngine):
    """The golden link's engine, with that decoder."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self.config = config
        self._heard: dict[int, Received] = {}

    def attempt(self, bursts: Sequence[Burst]) -> list[Answer]:
        answers = super().attempt(bursts)
        for at, burst in enumerate(bursts):
            heard = Received(burst.length, np.array(burst.samples), np.array(burst.weights))
            if not burst.first:
                heard = self._heard[burst.context].followed_by(heard.samples, heard.weights)
            self._heard[burst.context] = heard
            if (found := attempt_without_doubt(self.config, heard)).crc_holds:
                answers[at] = Answer(Outcome.DECODED, found.payload, found.rank)
        return answers
