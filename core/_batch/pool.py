"""Worker processes, of which any may die at any moment.

The workers of a standard pool share one pipe and its lock, so one that dies while it sends a result
leaves the reader waiting for ever. Here each has a pipe of its own, which closes with it, and a
thread that attends to it. Nothing waits for all of them at once, which Windows allows for only 61.

This module imports little, so that a spawned worker is soon deaf to Ctrl-C.
"""

import contextlib
import enum
import itertools
import multiprocessing
import os
import pickle
import queue
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from multiprocessing import connection, resource_tracker
from typing import Any, Self

from .._base.errors import InputError
from .._base.interrupts import uninterrupted

Setup = Callable[[], Callable[[Any], Any]]
Numbered = tuple[int, Any]

# One task to work on and one at hand, so that no worker waits and memory stays level.
_TASKS_EACH = 2
# When each worker, and this many more, have died with no result in between, the rest would too.
_SPARE_LIVES = 2


class _News(enum.Enum):
    RESULT = enum.auto()
    ERROR = enum.auto()
    DEATH = enum.auto()


def start_method() -> str:
    """A forked worker starts at once, but only Linux forks safely; a spawned one takes seconds."""
    method = os.environ.get("UNSPIN_START_METHOD") or (
        "fork" if sys.platform == "linux" else "spawn"
    )
    if method not in (known := multiprocessing.get_all_start_methods()):
        raise InputError(f"UNSPIN_START_METHOD is '{method}'. Set it to {' or '.join(known)}.")
    return method


class Pool:
    """`count` processes that each call `setup`, and then what it returns on one task after another.

    A worker that dies is replaced, and the number of the task that it was at goes into `lost`.
    On leaving the context, no process is left.
    """

    def __init__(self, count: int, setup: Setup) -> None:
        self.lost: list[int] = []
        self._count, self._method = count, start_method()
        self._setup = setup if self._method == "fork" else _packed(setup)
        self._processes: list[Any] = []
        # Ctrl-C cannot leave a SimpleQueue locked, as it can a Queue or a Future.
        self._tasks = queue.SimpleQueue[Numbered | None]()
        self._news = queue.SimpleQueue[tuple[_News, int | None, Any]]()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with uninterrupted():
            for process in self._processes:
                process.kill()
                self._tasks.put(None)
            for process in self._processes:
                process.join()

    def results(self, tasks: Iterable[Numbered]) -> Iterator[Numbered]:
        """The result of each task under its number, as they come. It stops if all workers die."""
        for _ in range(self._count):
            self._start()
        waiting, under_way, deaths_in_a_row = iter(tasks), 0, 0
        while self._processes:
            for task in itertools.islice(waiting, _TASKS_EACH * self._count - under_way):
                self._tasks.put(task)
                under_way += 1
            if not under_way:
                return
            kind, number, content = self._next_news()
            if kind == _News.ERROR:
                raise content
            if number is not None:
                under_way -= 1
            if kind == _News.DEATH:
                self._bury(content, number)
                deaths_in_a_row += 1
                if deaths_in_a_row <= self._count + _SPARE_LIVES:
                    self._start()
            elif number is not None:
                deaths_in_a_row = 0
                yield number, content
        if not self.lost:
            raise InputError(
                "The workers end as soon as they start. In a script, call unspin.batch under "
                '`if __name__ == "__main__":`. Otherwise give `workers=1`, with `resume`.'
            )

    def _next_news(self) -> tuple[_News, int | None, Any]:
        while True:
            # On Windows, Ctrl-C cannot end a wait that has no limit.
            with contextlib.suppress(queue.Empty):
                return self._news.get(timeout=0.1)

    def _bury(self, process: Any, number: int | None) -> None:
        process.kill()
        process.join()
        self._processes.remove(process)
        if number is not None:
            self.lost.append(number)

    def _start(self) -> None:
        context: Any = multiprocessing.get_context(self._method)
        forked = self._method == "fork"
        try:
            with uninterrupted(), _children_deaf(forked), warnings.catch_warnings():
                # The other threads wait for a pipe, the disk or a clock, and no worker needs them.
                warnings.filterwarnings("ignore", ".*multi-threaded.*fork", DeprecationWarning)
                ours, theirs = context.Pipe()
                # A long argument would leave `start` waiting for a spawned worker that died early.
                arguments = (theirs, self._setup if forked else None)
                # If Ctrl-C cuts off `__exit__`, Python ends a daemon but would wait for any other.
                process = context.Process(target=_serve, args=arguments, daemon=True)
                with theirs:
                    process.start()
                self._processes.append(process)
                threading.Thread(target=self._attend, args=(process, ours), daemon=True).start()
        except OSError as error:
            raise InputError(
                f"No further worker can be started ({error.strerror or error}). Run the same "
                "command with fewer `workers`, and `resume`."
            ) from error

    def _attend(self, process: Any, pipe: Any) -> None:
        """Pass tasks to one worker, and its answers back, for as long as it lives."""
        number = None
        try:
            # On Windows the pipe outlives a worker that dies before it has taken its end over.
            if pipe not in connection.wait([pipe, process.sentinel]):
                raise EOFError
            pipe.recv_bytes()
            if isinstance(self._setup, bytes):
                pipe.send_bytes(self._setup)
            while True:
                kind, content = pickle.loads(pipe.recv_bytes())
                self._news.put((kind, number, content))
                number = None
                if kind == _News.ERROR or (task := self._tasks.get()) is None:
                    return
                if _has_closed(pipe):
                    self._tasks.put(task)
                    raise EOFError
                number = task[0]
                pipe.send_bytes(pickle.dumps(task[1], pickle.HIGHEST_PROTOCOL))
        except (EOFError, OSError):
            self._news.put((_News.DEATH, number, process))
        except BaseException as error:
            self._news.put((_News.ERROR, number, error))
        finally:
            pipe.close()


def _has_closed(pipe: Any) -> bool:
    """An idle worker sends nothing, so all that there can be to read is the end."""
    try:
        return bool(pipe.poll())
    except OSError:
        return True


def _packed(setup: Setup) -> bytes:
    """cloudpickle also takes a class that was defined in a notebook or inside a function."""
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(setup))
    except Exception as error:
        raise _unportable(error) from error


def _unportable(error: Exception) -> InputError:
    return InputError(
        f"A plugin cannot be sent to the workers ({error}). Give it as the path of its file, or "
        "use one worker."
    )


@contextlib.contextmanager
def _children_deaf(forked: bool) -> Iterator[None]:
    """A process that is spawned inside starts with Ctrl-C blocked, where the system can."""
    if forked or sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # Its start would lift the block.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(pipe: Any, setup: Setup | None) -> None:
    """A worker's life. It leaves Ctrl-C to its parent, and ends when that does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    multiprocessing.current_process().daemon = False  # A plugin may start processes of its own.
    threading.Thread(target=_end_with_parent, daemon=True).start()
    if sys.platform != "win32":
        # Processes that a plugin forks must not keep the pipe open after our death.
        os.register_at_fork(after_in_child=pipe.close)
    try:
        pipe.send_bytes(b"here")
        work = (setup or _unpacked(pipe.recv_bytes()))()
        _answer(pipe, _News.RESULT, None)
        while True:
            _answer(pipe, _News.RESULT, work(pickle.loads(pipe.recv_bytes())))
    except Exception as error:
        error.add_note(f"In a worker:\n{traceback.format_exc()}")
        try:
            pickle.loads(pickle.dumps(error))
        except Exception:
            error = RuntimeError("\n".join(error.__notes__))
        _answer(pipe, _News.ERROR, error)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _unpacked(parcel: bytes) -> Any:
    try:
        return pickle.loads(parcel)
    except Exception as error:
        raise _unportable(error) from error


def _answer(pipe: Any, kind: _News, content: Any) -> None:
    # A worker is killed when the work is done, and what a plugin printed must be out by then.
    with contextlib.suppress(AttributeError, OSError, ValueError):
        sys.stdout.flush()
    with contextlib.suppress(OSError):  # The parent is dead, and so are we in a moment.
        pipe.send_bytes(pickle.dumps((kind, content), pickle.HIGHEST_PROTOCOL))
