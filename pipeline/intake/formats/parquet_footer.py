"""What polars does not tell of a Parquet file: which columns are INT96, and who wrote them.

The footer is a FileMetaData of parquet.thrift, in Thrift's compact protocol.
"""

import io
from pathlib import Path
from typing import Any, NamedTuple

_INT96 = 3
_SCHEMA, _KEY_VALUES, _CREATED_BY = 2, 5, 6
_TYPE, _NAME, _KEY = 1, 4, 1
# Both store INT96 in UTC. Impala and others store the writer's wall clock.
_OF_SPARK_OR_HIVE = (b"org.apache.spark", b"spark_schema", b"hive_schema", b"hive.", b"writer.time.zone")


class Int96(NamedTuple):
    columns: frozenset[str]
    in_utc: bool


def int96_columns(path: Path) -> Int96:
    """Raises ValueError on a damaged footer."""
    with path.open("rb") as file:
        file.seek(-8, io.SEEK_END)
        size = int.from_bytes(file.read(4), "little")
        file.seek(-8 - size, io.SEEK_END)
        footer = io.BytesIO(file.read(size))
    try:
        found = _struct(footer)
        names = frozenset(each[_NAME].decode() for each in found[_SCHEMA] if each.get(_TYPE) == _INT96)
        marks = [found[_SCHEMA][0][_NAME], *(pair[_KEY] for pair in found.get(_KEY_VALUES, ()))]
        writer = found.get(_CREATED_BY, b"").lower()
        in_utc = any(mark.startswith(_OF_SPARK_OR_HIVE) for mark in marks) or b"spark" in writer
    except (LookupError, TypeError, AttributeError, RecursionError, OverflowError) as error:
        raise ValueError("damaged footer") from error
    return Int96(names, in_utc)


def _varint(data: io.BytesIO) -> int:
    value = 0
    for shift in range(0, 70, 7):
        byte = data.read(1)[0]
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            return value
    raise ValueError("endless number")


def _signed(data: io.BytesIO) -> int:
    zigzag = _varint(data)
    return (zigzag >> 1) ^ -(zigzag & 1)


def _struct(data: io.BytesIO) -> dict[int, Any]:
    fields, number = {}, 0
    while head := data.read(1)[0]:
        step, kind = divmod(head, 16)
        number = number + step if step else _signed(data)
        fields[number] = kind == 1 if kind in (1, 2) else _value(data, kind)
    return fields


def _value(data: io.BytesIO, kind: int) -> Any:
    match kind:
        case 1 | 2 | 3:
            return data.read(1)[0]
        case 4 | 5 | 6:
            return _signed(data)
        case 7:
            return data.read(8)[7]
        case 8:
            return data.read(_varint(data))
        case 9 | 10:
            size, inner = divmod(data.read(1)[0], 16)
            return [_value(data, inner) for _ in range(_varint(data) if size == 15 else size)]
        case 12:
            return _struct(data)
    raise ValueError("no type of parquet.thrift")
