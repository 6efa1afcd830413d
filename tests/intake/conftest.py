from types import SimpleNamespace

import polars as pl
import pytest

from checks.frames import build_frame_schema
from pipeline.intake.faults import FileRefused
from pipeline.intake.reading import read_delivery
from pipeline.intake.sources.model import parse_sources
from pipeline.method import Method, get_todays_method


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Reads text or bytes as a delivery. `source` is the body of its `[[source]]`."""
    path = tmp_path_factory.mktemp("intake") / "original"

    def run(content, kind="journeys", source=None, zone="Europe/Berlin", method=None):
        method = Method(method) if method else get_todays_method()
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        if source is not None:
            source = parse_sources(f'[[source]]\nkind = "{kind}"\n{source}'.encode()).source[0]
        with read_delivery(
            path, method=method, name="file", kind=kind, source=source, timezone=zone
        ) as reading:
            rows = pl.concat([pl.DataFrame(schema=build_frame_schema(kind)), *reading.read_batches()])
        assert reading.counted == rows.height
        utc = rows.with_columns(
            pl.col(pl.Datetime("us", "UTC")).dt.to_string("%F %T%.f"), pl.col(pl.Date).dt.to_string()
        )
        return SimpleNamespace(
            columns=utc.to_dict(as_series=False),
            records=utc.drop("file_line").rows(),
            frame=rows,
            notes={note.code: (note.count, *note.lines) for note in reading.notes},
            counts=(reading.received, reading.counted, reading.duplicates, reading.filtered),
            understood=reading.understood,
        )

    return run


@pytest.fixture(scope="session")
def refusal(read):
    """The message with which that delivery is refused."""

    def run(*arguments, **options):
        with pytest.raises(FileRefused) as caught:
            read(*arguments, **options)
        return str(caught.value)

    return run
