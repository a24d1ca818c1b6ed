"""Share a sweep's blocks out as tasks, and gather their tallies."""

import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from spinal_golden.channel.noise import messages
from spinal_golden.codec.decoder import most_children
from spinal_golden.link.link import Link
from spinal_golden.link.tally import Tally
from spinal_golden.support.cluster import cores, open_cluster
from spinal_golden.support.progress import progress_bar
from spinal_golden.sweep import checkpoint
from spinal_golden.sweep.points import Point

# A policy that learns starts afresh in each task, so this number is part of its results.
_TASK_BLOCKS = 8192
_TASK_SECONDS = 1
# A sweep shorter than this would end before local workers had started.
_START_SECONDS = 6
_SAVE_SECONDS = 1


class Task(NamedTuple):
    point: int
    link: Link
    blocks: range


def measure(task: Task) -> Tally:
    """Run some blocks of one point. This is what a worker does."""
    link, tally = task.link, Tally()
    payloads = messages(link.seed, task.blocks, link.config.block_bytes)
    for delivery in link.carry(payloads, first=task.blocks.start):
        tally.count(delivery)
    return tally


def _seconds(link: Link) -> float:
    """Guess one block's time on a core. The guess shares work out, and changes no result."""
    config = link.config
    passes = min(config.max_passes, config.k / max(1e-9, 0.7 * link.channel.capacity(config)))
    every = max(1, passes * config.subpasses)
    attempts = every if link.policy.name == "every" else min(every, link.policy.attempts or 4)
    children = most_children(config, config.block_bytes)
    return attempts * (1e-5 + 1e-9 * children * (1 + passes / 4))


def _starts(point: Point) -> range:
    step = _TASK_BLOCKS
    if point.link.policy.name == "every":
        step = max(1, min(step, int(_TASK_SECONDS / _seconds(point.link))))
    return range(point.tally.blocks, point.blocks, step)


def _tasks(points: Sequence[Point]) -> Iterator[Task]:
    for index, point in enumerate(points):
        starts = _starts(point)
        for start in starts:
            yield Task(index, point.link, range(start, min(point.blocks, start + starts.step)))


def run_sweep(
    points: Sequence[Point],
    out: Path | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> None:
    """Fill in each point's tally. Under `out`, go on from the checkpoints and keep them fresh."""
    files = [checkpoint.resume(out, point) for point in points] if out else []
    tasks = sum(len(_starts(point)) for point in points)
    if not tasks:
        return
    if scheduler is None and workers is None:
        seconds = sum((p.blocks - p.tally.blocks) * _seconds(p.link) for p in points)
        workers = min(cores(), tasks) if seconds > _START_SECONDS else 1
    # A tally always covers a point's first blocks, so results that come early wait here.
    early: dict[tuple[int, int], Tally] = {}
    unsaved: set[int] = set()

    def save() -> None:
        for index in unsaved if files else ():
            checkpoint.save(files[index], points[index].tally)
        unsaved.clear()

    total, done = sum(p.blocks for p in points), sum(p.tally.blocks for p in points)
    saved_at = time.monotonic() - _SAVE_SECONDS
    with (
        open_cluster(scheduler, workers) as cluster,
        progress_bar(progress, total, "block", done) as bar,
    ):
        try:
            for task, tally in cluster.map(measure, _tasks(points)):
                early[task.point, task.blocks.start] = tally
                point = points[task.point]
                while following := early.pop((task.point, point.tally.blocks), None):
                    point.tally = point.tally.merged(following)
                    unsaved.add(task.point)
                bar.update(tally.blocks)
                if time.monotonic() - saved_at >= _SAVE_SECONDS:
                    save()
                    saved_at = time.monotonic()
        finally:
            save()
