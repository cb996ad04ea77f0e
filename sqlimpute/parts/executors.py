"""Where parts run: here, in local processes, or on a Dask scheduler. Each is a `concurrent.futures.Executor`."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from queue import SimpleQueue
from typing import Any

from sqlimpute.database.session import Database
from sqlimpute.engine.options import Options
from sqlimpute.errors import FileError, PlanError
from sqlimpute.files.addresses import refuse_secrets
from sqlimpute.scratch import sweep

_CLUSTER_WAIT = 30
_DUCKDBS_SHARE = 0.6
"""Of a Dask worker's memory. Dask pauses a worker at 0.8."""


class InProcess(Executor):
    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            future.set_result(fn(*args, **kwargs))
        except Exception as error:
            future.set_exception(error)
        return future


@dataclass(frozen=True)
class Workers:
    executor: Executor = field(default_factory=InProcess)
    threads: int | None = None
    memory_limit: str | None = None
    """These two are each part's, unless the caller gave them."""

    def limited(self, options: Options) -> Options:
        return replace(
            options, threads=options.threads or self.threads, memory_limit=options.memory_limit or self.memory_limit
        )


def _start_worker() -> None:
    """The driver answers Ctrl-C. If it is killed, its workers go too."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()

    def follow() -> None:
        if parent is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=follow, daemon=True).start()
    import_module("sqlimpute.parts.gathering")


class _Processes(ThreadPoolExecutor):
    """One pool for each process, since a pool that loses a process fails all its tasks."""

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self._idle: SimpleQueue[ProcessPoolExecutor] = SimpleQueue()
        self._pools: list[ProcessPoolExecutor] = []
        self._is_stopped = False
        for _ in range(count):
            self._idle.put(self._new_pool())

    def _new_pool(self) -> ProcessPoolExecutor:
        self._pools.append(pool := ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _start_worker))
        pool.submit(int)
        return pool

    def _call(self, call: Callable[[], Any]) -> Any:
        pool = self._idle.get()
        try:
            return pool.submit(call).result()
        except BrokenExecutor:
            pool = pool if self._is_stopped else self._new_pool()
            raise
        finally:
            self._idle.put(pool)

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(self._call, partial(fn, *args, **kwargs))

    def close(self) -> None:
        self._is_stopped = True
        self.shutdown(wait=False, cancel_futures=True)
        for child in multiprocessing.active_children():
            child.kill()
        for pool in self._pools:
            pool.shutdown()
        self.shutdown()
        sweep()


@contextmanager
def processes(count: int) -> Iterator[Workers]:
    """They share the cores and the memory that one run would take."""
    with closing(Database.open()) as database:
        cores, memory = database.cores or 1, database.row("database/memory")[0]
    with closing(_Processes(count)) as executor:
        yield Workers(executor, max(1, cores // count), f"{memory // count}B")


def given(executor: object) -> Workers:
    """A caller's executor, or Dask client."""
    if executor is None:
        return Workers()
    if isinstance(executor, Executor):
        return Workers(executor)
    if hasattr(executor, "get_executor"):
        return _of_client(executor)
    raise PlanError(
        f"executor should be a concurrent.futures.Executor or a Dask Client, not {type(executor).__name__}."
    )


def _of_client(client: Any) -> Workers:
    """Each of a worker's threads takes a part."""
    workers = client.scheduler_info(n_workers=-1)["workers"].values()
    shares = [worker["memory_limit"] / worker["nthreads"] for worker in workers if worker["memory_limit"]]
    return Workers(client.get_executor(pure=False), 1, f"{int(min(shares) * _DUCKDBS_SHARE)}B" if shares else None)


@contextmanager
def cluster(address: str) -> Iterator[Workers]:
    refuse_secrets(address)
    try:
        from distributed import Client
    except ImportError:
        raise PlanError('--cluster needs Dask: pip install "sqlimpute[cluster]"') from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise FileError(f"Can't reach a Dask scheduler at {address}: {str(error).rstrip('.')}.") from error
    with client:
        try:
            client.wait_for_workers(1, _CLUSTER_WAIT)
        except TimeoutError as error:
            raise FileError(
                f"The scheduler at {address} has no worker. Start one with: dask worker {address}"
            ) from error
        yield _of_client(client)
