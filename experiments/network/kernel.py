"""Compiling kernels, and keeping their cache honest."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

_SOURCES = hashlib.sha256(
    b"".join(
        source
        for path in sorted(Path(__file__).parent.glob("*.py"))
        if b"@kernel" in (source := path.read_bytes())
    )
).hexdigest()[:8]


def kernel(function: F) -> F:
    """Compile with numba, cached on disk.

    numba notices edits only to a kernel's own file, not to the kernels that it calls. The cache
    is filed under the qualified name, so a hash of all their sources there makes any edit count.
    """
    function.__qualname__ += f"_{_SOURCES}"
    return cast(F, numba.njit(cache=True, error_model="numpy")(function))
