"""Carries users' routers and encoders to other processes, inside the work that needs them.

So they arrive on any Ray, whoever started it. A class of a module travels as that module's source,
because PyTorch Geometric reads a layer's module. One of a script or a notebook is pickled whole.
"""

import pickle
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from importlib.abc import MetaPathFinder, SourceLoader
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_loader
from pathlib import Path
from typing import Any, NamedTuple

from dtar import plugins
from dtar.errors import InputError

LIBRARY_FOLDERS = ("site-packages", "dist-packages")


class Source(NamedTuple):
    file: str
    code: bytes


@dataclass(frozen=True)
class Parcel:
    keys: tuple[plugins.Key, ...]
    makers: tuple[bytes, ...] = field(repr=False)
    sources: dict[str, Source] = field(repr=False)
    """By the name of the module."""

    @classmethod
    def of(cls, keys: Iterable[plugins.Key]) -> "Parcel":
        import cloudpickle

        keys, makers, sources = tuple(keys), [], dict(_SENT.sources)
        for kind, name in keys:
            maker = plugins.maker_of(kind, name)
            try:
                makers.append(cloudpickle.dumps(maker))
                sources |= _sources_beside(getattr(maker, "__module__", ""))
            except (pickle.PicklingError, TypeError, OSError) as error:
                raise InputError(
                    f"The {kind} {name!r} cannot be sent to Ray's workers: "
                    f"{plugins.fault_of(error)}. Define it in a file of its own, and import that."
                ) from error
        return cls(keys, tuple(makers), sources)

    def unpack(self) -> None:
        """Makes its names known in this process. One that is registered here stays as it is."""
        own = dict(plugins.registered)
        for (kind, name), maker in zip(self.keys, self.makers, strict=True):
            if (kind, name) in own:
                continue
            _SENT.offer(self.sources)
            # Importing runs the decorators. A worker may live to be sent another of the same name.
            plugins.registered.clear()
            try:
                plugins.received[kind, name] = pickle.loads(maker)
            except Exception as error:  # A user's code, which may raise anything.
                raise InputError(
                    f"A worker cannot load the {kind} {name!r}: {plugins.fault_of(error)}. "
                    "Put what it imports and reads on every node."
                ) from error
            finally:
                plugins.registered.clear()
                plugins.registered.update(own)


class _SentModules(MetaPathFinder, SourceLoader):  # type: ignore[misc]
    """Imports the modules that this machine lacks from the sources that it was sent."""

    def __init__(self) -> None:
        self.sources: dict[str, Source] = {}

    def offer(self, sources: dict[str, Source]) -> None:
        self.sources |= sources
        if self not in sys.meta_path:
            sys.meta_path.append(self)

    def find_spec(self, fullname: str, *_: Any, **__: Any) -> ModuleSpec | None:
        return spec_from_loader(fullname, self) if fullname in self.sources else None

    def get_filename(self, fullname: str | None = None) -> str:
        return self.sources[str(fullname)].file

    def get_data(self, path: str) -> bytes:
        return dict(self.sources.values())[path]


_SENT = _SentModules()


def _sources_beside(module: str) -> dict[str, Source]:
    """Of its package, and in a user's own folder of all else that is imported from there."""
    files, own = dict(_module_files()), module.partition(".")[0]
    folders = {
        name: file.parents[file.stem == "__init__"]
        for name, file in files.items()
        if "." not in name
    }
    if own not in folders or own in ("dtar", *sys.stdlib_module_names):
        return {}
    packages = {own}
    if folders[own].name not in LIBRARY_FOLDERS:
        packages = {name for name in folders if folders[name] == folders[own]}
    packages -= {"dtar", "__main__", "__mp_main__"}
    return {
        name: Source(str(file), _code_of(name, file))
        for name, file in files.items()
        if name.partition(".")[0] in packages and name not in _SENT.sources
    }


def _code_of(module: str, file: Path) -> bytes:
    if module in plugins.loaded_code:
        return plugins.loaded_code[module]
    return b"" if file.stem == "__init__" and not file.exists() else file.read_bytes()


def _module_files() -> Iterator[tuple[str, Path]]:
    """The imported modules that are Python text. A bare folder counts as an empty package."""
    for name, module in list(sys.modules.items()):
        # Some modules import more, or warn, when they are asked for an attribute.
        known = getattr(module, "__dict__", {})
        file = known.get("__file__")
        if isinstance(file, str) and file.endswith(".py"):
            yield name, Path(file).absolute()
        elif file is None and (spec := known.get("__spec__")):
            for folder in list(spec.submodule_search_locations or ())[:1]:
                yield name, Path(folder, "__init__.py").absolute()
