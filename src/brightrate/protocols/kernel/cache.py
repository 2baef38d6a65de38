"""Keep compiled kernels on disk.

numba's own cache misses edits in other files and needs a writable install. This one is keyed by
the source, the compiler and the CPU, and loading from it does not import numba at all.
"""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path


def folder() -> Path:
    return Path(os.environ.get("BRIGHTRATE_CACHE") or user_cache_path("brightrate"))


def cached(target: object, build: Callable[[], bytes]) -> bytes:
    key = hashlib.sha256(repr(target).encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        key.update(source.read_bytes())
    path = folder() / f"kernel-{key.hexdigest()[:32]}"

    code = b""
    # Without a usable cache the kernel is simply compiled again.
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(f"{path}.lock"):
            stored = path.read_bytes() if path.exists() else b""
            if stored[:32] == hashlib.sha256(stored[32:]).digest():
                return stored[32:]
            code = build()
            path.write_bytes(hashlib.sha256(code).digest() + code)
    return code or build()
