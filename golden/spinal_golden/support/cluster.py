"""The one Dask layer: run independent tasks on this machine's cores or on a cluster."""

import logging
import os
import pickle
import signal
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from multiprocessing import resource_tracker
from typing import Any, TypeVar

from spinal_golden.support.environment import DASK_CONNECTION, changed_variables, default_libraries
from spinal_golden.support.errors import SettingError, SpinalError
from spinal_golden.support.extras import require
from spinal_golden.support.process import no_children
from spinal_golden.support.same_code import REMEDY, OtherCodeError, checked_call

Task = TypeVar("Task")
Result = TypeVar("Result")

MAX_WORKERS = 1024
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 600
_TASKS_PER_THREAD = 3
_LACKING = f"has an older spinal-codes, or none; {REMEDY}"

_log = logging.getLogger(__name__)


class Cluster:
    """Runs tasks through a Dask client, or in this process if it has none."""

    def __init__(self, client: Any = None) -> None:
        self._client = client

    def map(
        self, function: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Iterator[tuple[Task, Result]]:
        """Yield each task with its result, as they finish. A task's exception is raised here.

        `function` must be importable on the workers, and safe to run twice: the task of a worker
        that dies runs again. Only a few tasks are taken from `tasks` at a time. Each carries
        the digest of our code, and a worker with other code is an error, whenever it joined.
        """
        if self._client is None:
            yield from ((task, function(task)) for task in tasks)
            return
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        try:
            yield from self._remote(function, iter(tasks))
        except KilledWorker as error:
            raise SpinalError("a task ended several workers in turn; is memory short?") from error
        except Exception as error:
            if _lacks_our_code(error):
                raise OtherCodeError(f"a worker {_LACKING}") from error
            # Dask has many errors for a lost scheduler, by the moment at which it went.
            lost = isinstance(error, CommClosedError | CancelledError)
            if lost or self._client.status != "running":
                raise SpinalError("lost the connection to the Dask scheduler") from error
            raise

    def _remote(
        self, function: Callable[[Task], Result], tasks: Iterator[Task]
    ) -> Iterator[tuple[Task, Result]]:
        from distributed import wait

        running: dict[Any, Task] = {}
        idle = 0
        while True:
            threads = sum(self._client.nthreads().values())
            room = max(0, _TASKS_PER_THREAD * max(1, threads) - len(running))
            for task in islice(tasks, room):
                call = checked_call(function, task)
                running[self._client.submit(pickle.loads, call, pure=False)] = task
            if not running:
                return
            idle = 0 if threads else idle + 1
            if idle == 3:
                _log.warning("waiting for a worker to join the Dask scheduler")
            if idle > _WORKER_SECONDS:
                raise SpinalError(f"the Dask scheduler has had no worker for {_WORKER_SECONDS} s")
            try:
                done = wait(list(running), timeout=1, return_when="FIRST_COMPLETED").done
            except TimeoutError:
                continue
            for future in done:
                yield running.pop(future), future.result()


class _Threads(Cluster):
    """For tasks that mostly wait for child processes. Each cleans up after itself if we stop."""

    def __init__(self, pool: ThreadPoolExecutor) -> None:
        self._pool = pool

    def map(
        self, function: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Iterator[tuple[Task, Result]]:
        running = {self._pool.submit(function, task): task for task in tasks}
        for future in as_completed(running):
            yield running.pop(future), future.result()


def _lacks_our_code(error: object) -> bool:
    return isinstance(error, ImportError) and (error.name or "").startswith("spinal_")


def cores() -> int:
    """Count the cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def open_cluster(
    scheduler: str | None = None, workers: int | None = None, threads: bool = False
) -> Iterator[Cluster]:
    """Join the scheduler at an address, or start `workers` local processes (one for each core).

    One local worker is this process, and needs no Dask. Nor do `threads` in place of processes.
    """
    if scheduler is not None and workers is not None:
        raise SpinalError("give a scheduler or a number of local workers, not both")
    if workers is not None and not 1 <= workers <= MAX_WORKERS:
        raise SpinalError(f"workers must be from 1 to {MAX_WORKERS}, not {workers}")
    if scheduler is None and (workers or cores()) == 1:
        yield Cluster()
        return
    if scheduler is None and threads:
        with ThreadPoolExecutor(workers or cores()) as pool:
            try:
                yield _Threads(pool)
            except BaseException:
                with no_children():
                    pool.shutdown(cancel_futures=True)
                raise
        return
    with ExitStack() as stack:
        stack.enter_context(_dask_settings(local=scheduler is None))
        # Dask logs each lost connection with a traceback, where `map` tells it in a line. Its own
        # `silence_logs` ends before its event loop does, so this is undone last.
        for log in map(logging.getLogger, ("distributed", "distributed.client")):
            stack.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL)
        if scheduler is None:
            yield Cluster(_start(stack, workers or cores()))
        else:
            yield Cluster(_join(stack, scheduler))


@contextmanager
def _dask_settings(local: bool) -> Iterator[None]:
    """Import Dask, and leave it only those of the user's settings that reach their scheduler.

    Our own local workers need none. The user's files, which Dask reads at import, go unused too.
    """
    hidden = dict.fromkeys(filter(DASK_CONNECTION.fullmatch, os.environ) if local else ())
    with default_libraries(), changed_variables(hidden):
        try:
            config = require("dask", "sweep").config
        except ValueError as error:
            cause = " ".join(str(error).split())
            raise SettingError(f"Dask cannot read its settings: {cause}") from error
        theirs = dict(config.config)
        config.refresh(paths=[] if local else config.paths)
        try:
            require("distributed", "sweep")
            yield
        finally:
            config.refresh(paths=[], env={})
            config.update(config.config, theirs)


def _start(stack: ExitStack, workers: int) -> Any:
    import dask
    from distributed import Client, LocalCluster

    # A compiled kernel may keep a worker from its heartbeat for long, and that is no fault.
    quiet = {"distributed.scheduler.worker-ttl": None, "distributed.worker.profile.enabled": False}
    stack.enter_context(dask.config.set(quiet))
    # Ctrl-C reaches the whole process group, but only this process should act on it. Workers
    # inherit the blocked signal. The tracker would unblock it as it starts, so it starts first.
    resource_tracker.ensure_running()
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            # Without an address of its own, the scheduler's HTTP server would take port 8787.
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        )
        stack.enter_context(cluster)
        stack.push(lambda failure, *_: _abandon(cluster) if failure else None)
        return stack.enter_context(Client(cluster))
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _abandon(cluster: Any) -> None:
    """End the local workers at once, with whatever their tasks started, such as simulators."""
    import psutil

    for nanny in cluster.workers.values():
        nanny.close_gracefully()  # or it would start the worker again
        with suppress(psutil.Error):
            family = [psutil.Process(nanny.pid)] if nanny.pid else []
            for member in family:
                with suppress(psutil.Error):
                    member.suspend()
                    family += member.children()
            for member in family:
                with suppress(psutil.Error):
                    member.kill()


def _join(stack: ExitStack, address: str) -> Any:
    from distributed import Client

    if not address.strip():
        raise SpinalError("the scheduler's address is empty; it looks like tcp://HOST:8786")
    try:
        client = Client(address.strip(), timeout=_CONNECT_SECONDS)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        obeyed = ", ".join(sorted(filter(DASK_CONNECTION.fullmatch, os.environ)))
        raise SpinalError(
            f"cannot reach a Dask scheduler at {address}{obeyed and f' with {obeyed} set'}: {error}"
        ) from error
    stack.enter_context(client)
    for worker, answer in client.run(pickle.loads, checked_call(bool), on_error="return").items():
        if isinstance(answer, OtherCodeError):
            raise OtherCodeError(f"{worker}: {answer}")
        if _lacks_our_code(answer):
            raise OtherCodeError(f"the worker {worker} {_LACKING}")
    return client
