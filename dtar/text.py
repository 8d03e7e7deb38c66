"""The one place where a user's file becomes text."""

from pathlib import Path

from dtar.errors import InputError

MAX_FILE_BYTES = 2**30


def read_text(path: Path, max_bytes: int = MAX_FILE_BYTES) -> str:
    """The file's text, with "\\n" line ends."""
    if not path.is_file():
        raise InputError(f"{path}: no such file.")
    if path.stat().st_size > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes:,} bytes.")
    return path.read_text(encoding="utf-8-sig")
