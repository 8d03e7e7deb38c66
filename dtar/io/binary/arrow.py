"""Bytes as a file for Arrow's readers."""

import pyarrow as pa


def arrow_file(content: bytes) -> pa.NativeFile:
    """A copy that Arrow owns. If its threads let go of Python's bytes at the exit, they abort."""
    copy = pa.BufferOutputStream()
    copy.write(content)
    return pa.BufferReader(copy.getvalue())
