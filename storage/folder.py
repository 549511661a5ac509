"""A folder on this machine or in object storage, whose files appear whole or not at all."""

from __future__ import annotations

import contextlib
import os
import re
import tempfile
import uuid
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, quote, unquote, urlencode

import pyarrow as pa
from pyarrow import fs

from storage.errors import BadInput

STAGING = ".staging"
_S3_OPTIONS = ("endpoint_override", "region", "scheme")


class Entry(NamedTuple):
    size: int
    modified: float


def redacted(text: str) -> str:
    """Text without the credentials of any address in it."""
    return re.sub(r"(\w+://)[^\s/@:]*:[^\s@]*@", r"\1", text)


@dataclass(frozen=True)
class LocalFolder:
    root: Path
    remote = False

    def __str__(self) -> str:
        return str(self.root)

    def child(self, name: str) -> LocalFolder:
        return LocalFolder(self.root / name)

    def list(self, under: str = "", recursive: bool = True) -> dict[str, Entry]:
        if self.root.is_file():
            raise BadInput(f"{self} is a file, not a folder")
        return _list(fs.LocalFileSystem(), self.root.absolute().as_posix(), under, recursive)

    def read(self, name: str) -> bytes:
        return (self.root / name).read_bytes()

    def write(self, name: str, content: bytes) -> None:
        staged, final = self.root / STAGING / uuid.uuid4().hex, self.root / name
        try:
            for folder in (staged.parent, final.parent):
                if not os.path.isdir(folder):
                    folder.mkdir(parents=True, exist_ok=True)
            staged.write_bytes(content)
            os.replace(staged, final)
        except BaseException:
            with contextlib.suppress(OSError):
                staged.unlink()
            raise

    def delete(self, name: str) -> None:
        (self.root / name).unlink(missing_ok=True)

    def local(self, names: Sequence[str]) -> Sequence[str]:
        root = self.root.absolute()
        return [f"{root}/{name}" for name in names]


@dataclass(frozen=True)
class S3Folder:
    """Travels to workers, who connect for themselves."""

    root: str
    query: str
    options: tuple[tuple[str, str], ...] = field(repr=False)
    remote = True

    def __str__(self) -> str:
        return f"s3://{self.root}{self.query}"

    def child(self, name: str) -> S3Folder:
        return S3Folder(f"{self.root}/{name}", self.query, self.options)

    def list(self, under: str = "", recursive: bool = True) -> dict[str, Entry]:
        return _list(_connect(self.options), self.root, under, recursive)

    def read(self, name: str) -> bytes:
        with _connect(self.options).open_input_file(f"{self.root}/{name}") as source:
            return bytes(source.read())

    def write(self, name: str, content: bytes) -> None:
        path = f"{self.root}/{name}"
        with _connect(self.options).open_output_stream(path, compression=None) as sink:
            sink.write(content)

    def delete(self, name: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            _connect(self.options).delete_file(f"{self.root}/{name}")

    def local(self, names: Sequence[str]) -> Sequence[str]:
        """Copies on this machine, kept while the process lives, for polars to scan."""
        copies = self._copies
        needed = [name for name in names if not (copies.root / name).exists()]
        with ThreadPoolExecutor(16) as pool:
            list(pool.map(lambda name: copies.write(name, self.read(name)), needed))
        return copies.local(names)

    @cached_property
    def _copies(self) -> LocalFolder:
        return LocalFolder(Path(tempfile.mkdtemp(dir=_scratch().name)))


Folder = LocalFolder | S3Folder


def open_folder(location: str | os.PathLike[str] | Folder) -> Folder:
    if isinstance(location, LocalFolder | S3Folder):
        return location
    text = os.fspath(location)
    if "://" not in text:
        return LocalFolder(Path(text).expanduser())
    found = re.fullmatch(r"s3://(?:([^:@/]*):([^@]*)@)?([^?]+)(?:\?(.*))?", text)
    if not found:
        raise BadInput(f"{redacted(text.split('?')[0])}: a run is a folder or s3://BUCKET/PATH")
    key, secret, root, query = found.groups()
    given = dict(parse_qsl(query or ""))
    for name in given.keys() - _S3_OPTIONS:
        raise BadInput(f"s3://{root}: unknown option '{name}'; expected {', '.join(_S3_OPTIONS)}")

    env = os.environ.get
    options = {
        "endpoint_override": env("AWS_ENDPOINT_URL_S3") or env("AWS_ENDPOINT_URL"),
        "region": env("AWS_REGION") or env("AWS_DEFAULT_REGION"),
        "access_key": unquote(key) if key else env("AWS_ACCESS_KEY_ID"),
        "secret_key": unquote(secret) if key else env("AWS_SECRET_ACCESS_KEY"),
        "session_token": None if key else env("AWS_SESSION_TOKEN"),
        **given,
    }
    if not options["region"] and options["endpoint_override"]:
        options["region"] = "us-east-1"  # or the SDK would ask a metadata service for one
    shown = {name: redacted(value) for name, value in given.items()}
    folder = S3Folder(
        root.strip("/"),
        f"?{urlencode(shown, safe=':/', quote_via=quote)}" if given else "",
        tuple((name, value) for name, value in options.items() if value),
    )
    _check_bucket(folder)
    return folder


def _check_bucket(folder: S3Folder) -> None:
    bucket = folder.root.split("/")[0]
    try:
        found = _connect(folder.options, patient=False).get_file_info(bucket)
    except (OSError, ValueError, pa.ArrowException) as error:
        raise BadInput(f"cannot reach {folder}: {redacted(str(error))}") from None
    if found.type == fs.FileType.NotFound:
        raise BadInput(f"cannot reach {folder}: there is no bucket '{bucket}'")


@cache
def _connect(options: tuple[tuple[str, str], ...], patient: bool = True) -> Any:
    return fs.S3FileSystem(
        **dict(options),
        connect_timeout=5,
        request_timeout=30 if patient else 8,
        retry_strategy=fs.AwsStandardS3RetryStrategy(max_attempts=4 if patient else 1),
        allow_delayed_open=True,  # one request for a small file, not three
    )


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="vaxgrid-")


def _list(filesystem: Any, root: str, under: str, recursive: bool) -> dict[str, Entry]:
    """Files by their path from the root; and folders too, if not recursive."""
    root = root.rstrip("/")
    selector = fs.FileSelector(f"{root}/{under}", allow_not_found=True, recursive=recursive)
    return {
        info.path[len(root) :].lstrip("/"): Entry(info.size or 0, (info.mtime_ns or 0) / 1e9)
        for info in filesystem.get_file_info(selector)
        if info.is_file or not recursive
    }
