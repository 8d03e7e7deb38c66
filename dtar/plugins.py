"""Users' routers and encoders by name: from the decorators, from `--plugin` and from entry points.

A config holds only such a name, and never a module or a file, so opening a run imports nothing.
"""

import re
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from dtar.catalogue.routers import ROUTERS
from dtar.errors import InputError, suggestion

if TYPE_CHECKING:
    from importlib.metadata import EntryPoints

Kind = Literal["router", "encoder"]
Key = tuple[Kind, str]
Maker = Callable[..., Any]
Given = TypeVar("Given", bound=Maker)

BUILT_IN: dict[Kind, Sequence[str]] = {"router": tuple(ROUTERS), "encoder": ("gat", "mlp")}
# A reproduction's tables show two forms of the agent under these names.
AGENT_LABELS = ("pretrained", "untrained")
# Dots part the keys of a config, and commas the items of a list.
NAME = re.compile(r"[^\s.,=]+(?: [^\s.,=]+)*")

registered: dict[Key, Maker] = {}
"""By this process's own decorators."""
received: dict[Key, Maker] = {}
"""On a worker, what the process that gave it the work has sent."""
loaded_code: dict[str, bytes] = {}
"""What each `--plugin` held when it was run, by its module's name. The file may change later."""


def router(name: str) -> Callable[[Given], Given]:
    """Registers a class or function that makes a router from the keys under `routers.NAME`."""
    return _registering("router", name)


def encoder(name: str) -> Callable[[Given], Given]:
    """Registers a torch module, made as `(node_features, edge_features, hidden)`, as `NAME`."""
    return _registering("encoder", name)


def load_file(path: Path) -> None:
    """Runs a Python file, whose decorators register its routers and encoders."""
    from hashlib import sha256
    from importlib.machinery import SourceFileLoader
    from importlib.util import module_from_spec, spec_from_loader

    try:
        file = path.expanduser().resolve()
        source = file.read_bytes()
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"--plugin {path}: {reason}. Give a Python file.") from None
    # Not the file's own name, which may be a library's, or that of another file on a worker.
    name = f"dtar_plugin_{sha256(bytes(file) + source).hexdigest()[:12]}"
    spec = spec_from_loader(name, SourceFileLoader(name, str(file)))
    assert spec is not None
    module, before = module_from_spec(spec), dict(registered)
    sys.modules[name], loaded_code[name] = module, source
    sys.path.append(str(file.parent))
    with _explained(f"--plugin {path} could not be loaded", str(file)):
        # From the bytes that were read, since Python's cache misses an edit within a second.
        exec(compile(source, file, "exec"), vars(module))
    if registered == before:
        raise InputError(
            f'--plugin {path} registers nothing. Put @dtar.router("NAME") or '
            '@dtar.encoder("NAME") above a class in it.'
        )


def check_name(kind: Kind, name: str, key: str) -> None:
    """That `name` is built in, registered or installed. `key` says where it was given."""
    own = [other for of, other in registered | received if of == kind]
    if name in (*BUILT_IN[kind], *own):
        return
    known = list(dict.fromkeys([*BUILT_IN[kind], *own, *sorted(_entry_points(kind).names)]))
    if name not in known:
        raise InputError(
            f"{key}: unknown {kind} {name!r}.{suggestion(name, known)} "
            f"The {kind}s are {', '.join(known)}. For one of your own, give the file that has "
            f'@dtar.{kind}("{name}") with --plugin, or import it in Python, or install its package.'
        )


def check_router_names(names: Sequence[str], key: str = "evaluate.routers") -> None:
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{key} names {name!r} twice. Keep one.")
        check_name("router", name, key)


def maker_of(kind: Kind, name: str) -> Maker:
    """The class or function that a user has given this name."""
    check_name(kind, name, "agent.encoder" if kind == "encoder" else "router")
    if (key := (kind, name)) in received and key not in registered:
        return received[key]
    entries = {entry.value: entry for entry in _entry_points(kind).select(name=name)}
    if len(entries) > 1:
        raise InputError(
            f"Several packages offer the {kind} {name!r}: {', '.join(sorted(entries))}. Keep one."
        )
    if not entries:
        return registered[key]
    (entry,) = entries.values()
    with _explained(f"The installed {kind} {name!r} could not be loaded from {entry.value}"):
        maker = entry.load()
    _check_unclaimed(key, maker)
    return maker


def made(kind: Kind, name: str, given: str, /, *arguments: Any, **settings: Any) -> Any:
    """What the maker of `name` returns. `given` describes the arguments, for a message."""
    maker = maker_of(kind, name)
    failure = f"The {kind} {name!r} could not be made by calling {_title(maker)} with {given}"
    with _explained(failure, _file_of(maker)):
        return maker(*arguments, **settings)


def fault_of(error: BaseException, file: str | None = None) -> str:
    """An error of a user's code on one line, with the last line of `file` that it passed."""
    frames = traceback.extract_tb(error.__traceback__)
    where = [f"line {frame.lineno}: " for frame in frames if frame.filename == file][-1:]
    what = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
    return "".join([*where, what, " ".join(str(error).split()).rstrip(".")])


def _registering(kind: Kind, name: str) -> Callable[[Given], Given]:
    if not isinstance(name, str) or not NAME.fullmatch(name):
        raise InputError(
            f'dtar.{kind} takes a name without dots, commas or =, as in @dtar.{kind}("mine"), '
            f"but was given {name!r:.60}."
        )
    if name in BUILT_IN[kind] or (kind == "router" and name in AGENT_LABELS):
        raise InputError(f"{name!r} is the name of a built-in {kind}. Choose another.")

    def register(maker: Given) -> Given:
        if not callable(maker):
            raise InputError(f"The {kind} {name!r} must be a class or a function that makes one.")
        _check_unclaimed((kind, name), maker)
        registered[kind, name] = maker
        return maker

    return register


def _check_unclaimed(key: Key, maker: Maker) -> None:
    """A definition that is run again, as in a notebook, may take its own place."""
    first, second = (
        f"{_title(one)} in {_file_of(one) or 'this program'}"
        for one in (registered.get(key, maker), maker)
    )
    if first != second:
        raise InputError(f"Two {key[0]}s are named {key[1]!r}: {first}, and {second}. Keep one.")


def _title(maker: Maker) -> str:
    return getattr(maker, "__qualname__", type(maker).__name__)


def _file_of(maker: Maker) -> str | None:
    return getattr(sys.modules.get(getattr(maker, "__module__", "")), "__file__", None)


def _entry_points(kind: Kind) -> "EntryPoints":
    from importlib.metadata import entry_points  # Slow to import, and rarely needed.

    return entry_points(group=f"dtar.{kind}s")


@contextmanager
def _explained(failure: str, file: str | None = None) -> Iterator[None]:
    """For a user's code, which may raise anything, and whose prints would spoil `--json`."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except (Exception, SystemExit) as error:
        raise InputError(f"{failure}: {fault_of(error, file)}.") from error
