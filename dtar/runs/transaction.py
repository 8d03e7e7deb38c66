"""Replaces several files of a folder all at once, whenever the disk fills or the process dies.

The new files are written into a hidden folder first. Writing their plan beside them is the one
moment at which they replace the old: from then on `located` finds them, and `settle` moves them
into place, however often it is cut short.
"""

import json
import shutil
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath

from dtar.errors import InputError, RunError
from dtar.runs.files import write_json, writing, written_to_disk

STAGING = ".replacing"
NEW, PLAN = f"{STAGING}/new", f"{STAGING}/plan.json"


def replace_all(folder: Path, files: Mapping[str, bytes | Path], old: Iterable[str] = ()) -> None:
    """Writes `files`, each from its bytes or as a copy, and removes the files and folders `old`.

    Where a folder among `old` gets new files, it is swapped as a whole.
    """
    settle(folder)
    gone = list(old)
    plan = {name: False for name in gone if _outermost(name, gone) == name}
    try:
        for name, content in files.items():
            with writing(folder / name), written_to_disk(folder / NEW / name) as file:
                file.write(content if isinstance(content, bytes) else content.read_bytes())
            plan[_outermost(name, gone)] = True
        write_json(folder / PLAN, plan)
    finally:
        settle(folder)


def located(folder: Path, name: str) -> Path:
    """Where the file or folder `name` lies, also while a replacement is not yet settled."""
    staged = folder / NEW / name
    return staged if (folder / PLAN).exists() and staged.exists() else folder / name


def settle(folder: Path) -> None:
    """Completes a replacement that has its plan, and discards one that has not."""
    try:
        if (folder / PLAN).exists():
            for name, is_new in _plan(folder).items():
                if is_new:
                    _put_in_place(folder, name)
                else:
                    _remove(folder / name)
            (folder / PLAN).unlink()
    except OSError as error:
        raise RunError(
            f"Could not move the new files into place in {folder}: {error.strerror or error}. "
            "They are saved, and the next command that writes there moves them."
        ) from error
    with suppress(OSError):
        _remove(folder / STAGING)


def _outermost(name: str, folders: list[str]) -> str:
    """The outermost of `folders` that holds `name`, or else `name` itself."""
    return next((str(f) for f in reversed(PurePosixPath(name).parents) if str(f) in folders), name)


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    elif path.is_symlink() or path.exists():
        path.unlink()


def _plan(folder: Path) -> dict[str, bool]:
    """Each name, and whether a new file or folder takes its place."""
    with suppress(ValueError, TypeError):
        plan = dict(json.loads((folder / PLAN).read_bytes()))
        # A folder may come from anyone, and its plan must reach nothing outside it.
        if all(_is_inside(name) for name in plan):
            return plan
    raise InputError(f"{folder / PLAN} is damaged. Remove {folder / STAGING}.")


def _is_inside(name: str) -> bool:
    parts = Path(name).parts
    return bool(parts) and not Path(name).anchor and ".." not in parts


def _put_in_place(folder: Path, name: str) -> None:
    staged, place = folder / NEW / name, folder / name
    if staged.exists():
        if staged.is_dir() or place.is_dir():
            _remove(place)
        place.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(staged, place)
