"""The files in a ZIP archive, unpacked only within a limit."""

import io
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from dtar.errors import InputError
from dtar.io.text import quoted

MAX_UNPACKED_BYTES = 2**27
MAX_FILES = 10_000
# Real tables shrink 5 to 30 times, and the most that ZIP can do is about 1,000.
MAX_RATIO = 200
_ALWAYS_ALLOWED_BYTES = 2**22

_ABOUT_THE_DATA = ("readme", "license", "licence", ".")
_IMAGES = (".png", ".jpg", ".jpeg", ".gif")


def unpacked(data: bytes, path: Path) -> dict[str, bytes]:
    """The content of each file in the archive, by its name."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            _check(members, len(data), path)
            files = {}
            for member in members:
                with archive.open(member) as file:
                    # Without a size, zipfile would first expand a file that understates its own.
                    files[member.filename] = file.read(member.file_size + 1)
            return files
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, LookupError):
        raise InputError(
            f"{path}: this workbook or ZIP archive is damaged, cut short or locked by a password. "
            "Save or download it again."
        ) from None


def data_file(files: dict[str, bytes], path: Path) -> bytes:
    """The one file beside any read-me, licence or icon. Of a CSV file and its twin, the CSV."""
    if "content.xml" in files and "mimetype" in files:
        raise InputError(f"{path}: this is an OpenDocument file. Save it as .xlsx or as CSV.")
    found = [
        name
        for name in files
        if not PurePosixPath(name).name.lower().startswith(_ABOUT_THE_DATA)
        and not name.lower().endswith(_IMAGES)
    ]
    twins = {name.removesuffix("csv") + "xlsx" for name in found if name.endswith(".csv")}
    names = [name for name in found if name not in twins]
    if len(names) != 1:
        listed = ", ".join(map(quoted, names[:8])) or "no data"
        raise InputError(f"{path}: this ZIP archive holds {listed}. Give one file of data.")
    return files[names[0]]


def _check(members: list[zipfile.ZipInfo], packed_bytes: int, path: Path) -> None:
    if len(members) > MAX_FILES:
        raise InputError(f"{path}: past the limit of {MAX_FILES:,} files in an archive. Unpack it.")
    size = sum(member.file_size for member in members)
    limit = min(MAX_UNPACKED_BYTES, max(MAX_RATIO * packed_bytes, _ALWAYS_ALLOWED_BYTES))
    if size > limit:
        raise InputError(
            f"{path}: unpacks to {size:,} bytes, past the limit of {limit:,} for a file of its "
            "size. Give the data as a plain text file, such as CSV."
        )
    # zipfile cannot unpack the other methods a piece at a time.
    if {member.compress_type for member in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise InputError(f"{path}: this ZIP archive is compressed in a rare way. Unpack it first.")
