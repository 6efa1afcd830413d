"""This module reads from a Parquet file's footer which columns are INT96 and who wrote them.

polars tells neither. The footer is a FileMetaData of parquet.thrift, in Thrift's compact protocol.
"""

import io
from pathlib import Path
from typing import Any, NamedTuple

_INT96 = 3
_SCHEMA, _KEY_VALUES, _CREATED_BY = 2, 5, 6
_TYPE, _NAME, _KEY = 1, 4, 1
# Both store INT96 in UTC. Impala and others store the writer's wall clock.
_SPARK_OR_HIVE_MARKS = (b"org.apache.spark", b"spark_schema", b"hive_schema", b"hive.", b"writer.time.zone")


class Int96Columns(NamedTuple):
    """The columns that hold INT96 times, and whether their writer is known to store them in UTC."""

    columns: frozenset[str]
    in_utc: bool


def find_int96_columns(path: Path) -> Int96Columns:
    """Return the file's INT96 columns. Raise `ValueError` if the footer is damaged."""
    with path.open("rb") as file:
        file.seek(-8, io.SEEK_END)
        size = int.from_bytes(file.read(4), "little")
        file.seek(-8 - size, io.SEEK_END)
        footer = io.BytesIO(file.read(size))
    try:
        metadata = _read_struct(footer)
        names = frozenset(
            column[_NAME].decode() for column in metadata[_SCHEMA] if column.get(_TYPE) == _INT96
        )
        marks = [metadata[_SCHEMA][0][_NAME], *(pair[_KEY] for pair in metadata.get(_KEY_VALUES, ()))]
        writer = metadata.get(_CREATED_BY, b"").lower()
        in_utc = any(mark.startswith(_SPARK_OR_HIVE_MARKS) for mark in marks) or b"spark" in writer
    except (LookupError, TypeError, AttributeError, RecursionError, OverflowError) as error:
        raise ValueError("damaged footer") from error
    return Int96Columns(names, in_utc)


def has_whole_footer(path: Path) -> bool:
    """Return whether the file ends with a footer that can be read, as a file that is cut off does not."""
    try:
        find_int96_columns(path)
        with path.open("rb") as file:
            file.seek(-4, io.SEEK_END)
            return file.read() == b"PAR1"
    except (OSError, ValueError):
        return False


def _read_varint(data: io.BytesIO) -> int:
    value = 0
    for shift in range(0, 70, 7):
        byte = data.read(1)[0]
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            return value
    raise ValueError("endless number")


def _read_signed(data: io.BytesIO) -> int:
    zigzag = _read_varint(data)
    return (zigzag >> 1) ^ -(zigzag & 1)


def _read_struct(data: io.BytesIO) -> dict[int, Any]:
    fields, number = {}, 0
    while head := data.read(1)[0]:
        step, kind = divmod(head, 16)
        number = number + step if step else _read_signed(data)
        fields[number] = kind == 1 if kind in (1, 2) else _read_value(data, kind)
    return fields


def _read_value(data: io.BytesIO, kind: int) -> Any:
    """Read a value of one of the compact protocol's types.

    1 and 2 are booleans, 3 is a byte, 4 to 6 are integers, 7 is a double, 8 is binary, 9 and 10 are a list
    and a set, and 12 is a struct.
    """
    match kind:
        case 1 | 2 | 3:
            return data.read(1)[0]
        case 4 | 5 | 6:
            return _read_signed(data)
        case 7:
            return data.read(8)[7]
        case 8:
            return data.read(_read_varint(data))
        case 9 | 10:
            size, inner = divmod(data.read(1)[0], 16)
            return [_read_value(data, inner) for _ in range(_read_varint(data) if size == 15 else size)]
        case 12:
            return _read_struct(data)
    raise ValueError("no type of parquet.thrift")
