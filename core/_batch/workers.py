"""Spreads chunks over local processes or a dask.distributed cluster."""

import contextlib
import functools
import itertools
import multiprocessing
import os
import pickle
import sys
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent import futures
from pathlib import Path

from .._base.errors import InputError, import_extra
from .._base.progress import Progress
from .._plugins.registry import PluginSource, Registry
from .._plugins.versions import versions
from .job import Job, Worker
from .pool import Pool
from .sources import Block

Encoded = dict[str, bytes]
Blocks = Iterable[tuple[int, Block]]
Results = Iterator[tuple[int, Encoded]]

_RESUME = "The chunks that were done are kept: run the same command with `resume`."
_CONNECT_SECONDS = 10


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


@contextlib.contextmanager
def on_processes(
    job: Job,
    plugins: Sequence[PluginSource],
    count: int,
    blocks: Blocks,
    first_item: Callable[[int], str],
) -> Iterator[Results]:
    # Python lets a daemon, such as a worker of someone's own pool, start no process.
    if count <= 1 or multiprocessing.current_process().daemon:
        worker = _worker(job, plugins)
        yield ((number, worker(block)) for number, block in blocks)
        return
    with Pool(count, functools.partial(_worker, job, plugins)) as pool:
        yield pool.results(blocks)
    if pool.lost:
        more = f", and {len(pool.lost) - 1} more at others" if len(pool.lost) > 1 else ""
        raise InputError(
            f"A worker was killed or crashed at the chunk that begins with "
            f"{first_item(min(pool.lost))}{more}. {_RESUME} Fewer `workers` need less memory."
        )


def _worker(job: Job, plugins: Sequence[PluginSource]) -> Worker:
    return job.worker(job, Registry(plugins))


@contextlib.contextmanager
def on_cluster(
    job: Job, plugins: Sequence[PluginSource], address: str, blocks: Blocks, progress: Progress
) -> Iterator[Results]:
    """Plugin files travel with the job, so the workers need share no file system with us."""
    distributed = import_extra("distributed", "dask")
    import cloudpickle

    portable = [
        (Path(source).name, Path(source).read_bytes())
        if isinstance(source, str | os.PathLike)
        else source
        for source in plugins
    ]
    parcel = cloudpickle.dumps((job, portable))
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from error

    def room() -> int:
        threads = sum(client.nthreads().values())
        if not threads and progress:
            progress(f"Waiting for workers; start one with `dask worker {address}`")
        return 2 * max(threads, 1)

    with client:
        executor = client.get_executor(pure=False)

        def submit(block: Block) -> futures.Future[Encoded]:
            return executor.submit(_work_remotely, parcel, pickle.dumps(block))

        try:
            yield _streamed(submit, blocks, room)
        except distributed.KilledWorker as error:
            raise InputError(f"One chunk ended several workers in a row. {_RESUME}") from error
        except (futures.CancelledError, OSError, RuntimeError) as error:
            raise InputError(f"The cluster at {address} was lost ({error}). {_RESUME}") from error


def _work_remotely(parcel: bytes, block: bytes) -> Encoded:
    with _unpacking:
        worker = _unpacked(parcel)
    return worker(pickle.loads(block))


_unpacking = threading.Lock()


@functools.lru_cache(maxsize=2)
def _unpacked(parcel: bytes) -> Worker:
    try:
        job, portable = pickle.loads(parcel)
        with tempfile.TemporaryDirectory() as folder:
            sources = [
                _saved(Path(folder, str(k), source[0]), source[1])
                if isinstance(source, tuple)
                else source
                for k, source in enumerate(portable)
            ]
            registry = Registry(sources)
        worker = job.worker(job, registry)
    except (InputError, ImportError) as error:
        raise InputError(
            f"A Dask worker lacks a plugin. Install it there too, or give its file with `plugins`. "
            f"{error}"
        ) from None
    own = versions(registry, worker.plan.plugins)["plugins"]
    for name, version in job.versions.items():
        if own.get(name) != version:
            raise InputError(
                f"A Dask worker has the {name} of {own.get(name)}, and this machine that of "
                f"{version}. Install the same versions on both."
            )
    return worker


def _saved(path: Path, content: bytes) -> Path:
    path.parent.mkdir()
    path.write_bytes(content)
    return path


def _streamed(
    submit: Callable[[Block], futures.Future[Encoded]], blocks: Blocks, room: Callable[[], int]
) -> Results:
    """Results as they come, with only `room()` chunks under way, so that memory stays level."""
    waiting, running = iter(blocks), dict[futures.Future[Encoded], int]()
    while True:
        for number, block in itertools.islice(waiting, max(room() - len(running), 0)):
            running[submit(block)] = number
        if not running:
            return
        done, _ = futures.wait(running, timeout=2, return_when=futures.FIRST_COMPLETED)
        for future in sorted(done, key=lambda f: f.cancelled() or f.exception() is not None):
            yield running.pop(future), future.result()
