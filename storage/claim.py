"""One writer at a time. A dead writer's claim clears by itself."""

import json
import os
import socket
import threading
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

import psutil
from filelock import FileLock, Timeout

from storage.errors import BadInput
from storage.folder import STAGING, Folder, LocalFolder, S3Folder

LOCK, CLAIMS = ".lock", ".claims"
HEARTBEAT_SECONDS, LEASE_SECONDS = 5, 30


def claim(folder: Folder) -> AbstractContextManager[None]:
    return _lock(folder) if isinstance(folder, LocalFolder) else _lease(folder)


@contextmanager
def _lock(folder: LocalFolder) -> Iterator[None]:
    """The operating system lets go of a file lock when its process ends."""
    try:
        folder.root.mkdir(parents=True, exist_ok=True)
        held = FileLock(folder.root / LOCK).acquire(timeout=0)
    except Timeout:
        raise BadInput(f"{folder} is being written by another vaxgrid process") from None
    except (PermissionError, NotADirectoryError, FileExistsError, FileNotFoundError) as error:
        raise BadInput(f"cannot write to {folder}: {error.strerror}") from None
    with held:
        for leftover in folder.list(STAGING):
            folder.delete(leftover)
        yield


@contextmanager
def _lease(folder: S3Folder) -> Iterator[None]:
    """Each writer puts down a claim and then looks for others, so two can never both go on."""
    mine = f"{CLAIMS}/{uuid.uuid4().hex}"
    me = {"host": socket.gethostname(), "pid": os.getpid(), "born": psutil.Process().create_time()}
    content = json.dumps(me).encode()
    ended = threading.Event()

    def renew() -> None:
        while not ended.wait(HEARTBEAT_SECONDS):
            with suppress(OSError):
                folder.write(mine, content)

    heartbeat = threading.Thread(target=renew, daemon=True)
    folder.write(mine, content)
    heartbeat.start()
    try:
        claims = folder.list(CLAIMS)
        now = claims.pop(mine).modified  # by the store's clock, which all writers share
        for name, entry in claims.items():
            with suppress(FileNotFoundError):
                other = json.loads(folder.read(name))
                died = other["host"] == me["host"] and not _running(other["pid"], other["born"])
                if not died and now - entry.modified < LEASE_SECONDS:
                    raise BadInput(
                        f"{folder} is being written by another vaxgrid process, on {other['host']};"
                        f" if that has died, its claim clears within {LEASE_SECONDS} seconds"
                    )
                folder.delete(name)
        yield
    finally:
        ended.set()
        heartbeat.join()
        with suppress(OSError):
            folder.delete(mine)


def _running(pid: int, born: float) -> bool:
    try:
        process = psutil.Process(pid)
        return bool(abs(process.create_time() - born) < 2 and process.status() != "zombie")
    except psutil.Error:
        return False
