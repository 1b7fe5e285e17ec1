"""What runs inside a process of the pool: read a task, call it, write the reply."""

import ctypes
import gc
import multiprocessing
import os
import pickle
import signal
import socket
import struct
import threading
import traceback
from dataclasses import dataclass

from withstand.contract.progress import Progress
from withstand.contract.refusal import Refusal
from withstand_service.logs import configure_logging
from withstand_service.settings import Settings

LENGTH = struct.Struct("!Q")
"""Goes before every message, which is a pickle."""


@dataclass(frozen=True)
class Work:
    """The first argument of every function that the pool runs."""

    settings: Settings
    progress: Progress
    """Raises once the answer is no longer wanted."""


class Stopped(BaseException):
    """The task gave way when asked. No `except Exception` in a query can swallow it."""


class Failed(Exception):
    """A task raised what it should not have. The text is its traceback."""


def frame(message: object) -> bytes:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(data)) + data


def serve_tasks(channel: socket.socket, stop: ctypes.c_bool, settings: Settings) -> None:
    """Each reply is a result or an exception. The first, to no task, says that the process is ready."""

    def progress(fraction: float) -> None:
        if stop.value:
            raise Stopped

    # A signal to the whole process group must leave the server time to finish its requests.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    threading.Thread(target=exit_with_parent, daemon=True).start()
    configure_logging(settings.log_level)
    gc.freeze()  # the collector then leaves alone the pages shared with the other processes
    work, tasks = Work(settings, progress), channel.makefile("rb")
    try:
        channel.sendall(frame(None))
        while header := tasks.read(LENGTH.size):
            channel.sendall(_reply(work, tasks.read(*LENGTH.unpack(header))))
    except OSError:
        return  # the server has gone


def _reply(work: Work, task: bytes) -> bytes:
    try:
        function, arguments = pickle.loads(task)
        return frame(function(work, *arguments))
    except (Refusal, Stopped) as ending:
        return frame(ending)
    except MemoryError:
        return frame(MemoryError())
    except Exception:
        return frame(Failed(traceback.format_exc()))


def exit_with_parent() -> None:
    if server := multiprocessing.parent_process():
        server.join()
        os._exit(0)
