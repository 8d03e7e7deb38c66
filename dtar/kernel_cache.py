"""numba's cache on disk, keyed on all of DTAR's sources.

numba stamps a function with its own file alone, though it compiles in the constants and functions
of others. And it numbers its files through an index, which two first runs can write at once. Here
each compiled variant has a file whose name says all that it depends on, so there is no index.
"""

import hashlib
import os
import pickle
import shutil
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

PACKAGE = Path(__file__).parent
FOLDER_PREFIX = "kernels-"


def sources_stamp() -> str:
    digest = hashlib.sha256()
    for folder, inner, names in os.walk(PACKAGE, followlinks=True):
        inner[:] = sorted(name for name in inner if name != "__pycache__")
        for name in sorted(name for name in names if name.endswith(".py")):
            with suppress(OSError):  # Such as an editor's link to nowhere.
                digest.update(name.encode() + Path(folder, name).read_bytes())
    return digest.hexdigest()[:20]


STAMP = sources_stamp()


class KernelFiles:
    """The variants of one function. Where the disk fails, they are compiled again."""

    def __init__(self, cache_path: str, name: str) -> None:
        self._folder, self._name = Path(cache_path, FOLDER_PREFIX + STAMP), name

    def has_any(self) -> bool:
        return any(self._folder.glob(f"{self._name}.{numba.__version__}.*.nbc"))

    def load(self, key: Any) -> Any:
        try:
            stored = self._path(key).read_bytes()
        except OSError:
            return None
        digest, content = stored[:32], stored[32:]
        return pickle.loads(content) if digest == hashlib.sha256(content).digest() else None

    def save(self, key: Any, compiled: Any) -> None:
        if sources_stamp() != STAMP:  # An upgrade under way: this process may hold some of each.
            return
        for other in self._folder.parent.glob(f"{FOLDER_PREFIX}*"):
            if other != self._folder:
                shutil.rmtree(other, ignore_errors=True)
        self._folder.mkdir(exist_ok=True)
        content, partial = dumps(compiled), self._folder / f"{uuid.uuid4().hex}.partial"
        try:
            partial.write_bytes(hashlib.sha256(content).digest() + content)
            partial.replace(self._path(key))
        finally:
            partial.unlink(missing_ok=True)

    def flush(self) -> None:
        """numba calls it to drop stale variants, and none can be stale."""

    def _path(self, key: Any) -> Path:
        variant = hashlib.sha256(repr(key).encode()).hexdigest()[:20]
        return self._folder / f"{self._name}.{numba.__version__}.{variant}.nbc"


class KernelCache(FunctionCache):
    """numba picks the place: `NUMBA_CACHE_DIR`, beside the sources, or the user's cache folder."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = KernelFiles(self.cache_path, self._impl.filename_base)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)
