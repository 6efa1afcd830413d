"""What has come in: the days that are covered, the files, and each file's rows."""

from collections.abc import Iterator
from urllib.parse import quote

import polars as pl
from starlette.exceptions import HTTPException
from starlette.responses import Response, StreamingResponse

from checks.fields import RECORD_KINDS
from pipeline.ledger.history import Delivery
from pipeline.ledger.originals import Originals
from pipeline.ledger.tables import extents, stored_batches
from pipeline.server.desk.page import Page
from pipeline.server.desk.rendering import HEADERS
from pipeline.server.desk.runs import new_ticket, start
from pipeline.server.desk.tables import (
    PAGE_ROWS,
    Links,
    Paged,
    having,
    paged,
    rows_as_read,
    searched,
    without_empty_columns,
)
from pipeline.workspace.snapshot import Snapshot

_FILES_A_PAGE = 20


def records(page: Page) -> Response:
    docket, history = page.docket, page.reader.history()
    names = pl.DataFrame(
        [
            (str(d.entry), d.path, page.language.say(f"kind.{d.kind}"), d.who)
            for d in history.deliveries[::-1]
        ],
        dict.fromkeys(("entry", "file", "kind", "who"), pl.String),
        orient="row",
    )
    shown = paged(searched(names, page.query("q")), page.number("page"), _FILES_A_PAGE)
    return page.render(
        "records",
        docket=docket,
        backlog=page.reader.backlog(),
        kinds=list(RECORD_KINDS),
        shown=shown,
        files=[history.delivery(int(entry)) for entry in shown.rows["entry"]],
    )


def set_aside(page: Page) -> Response:
    kind, _, name = page.text("file").partition("/")
    return start(page, new_ticket(page, "set_aside", kind=kind, name=name))


def file(page: Page) -> Response:
    delivery = _delivery(page)
    words, number, line = page.query("q"), page.number("page"), page.number("line")

    def read(now: Snapshot) -> tuple[Paged, Snapshot]:
        return _page_of(now, now.history.delivery(delivery.entry), words, number, line), now

    shown, now = page.reader.from_ledger(("file", delivery.entry, words, number, line), read)
    return page.render("file", delivery=delivery, shown=shown, line=str(line), links=Links(page, now))


def original(page: Page) -> Response:
    delivery, originals = _delivery(page), Originals(page.workspace.store)
    if not originals.has(delivery.sha256):
        raise HTTPException(404)

    def content() -> Iterator[bytes]:
        with originals.readable(delivery.sha256) as path, path.open("rb") as stored:
            yield from iter(lambda: stored.read(2**20), b"")

    about = {
        "Content-Disposition": f"attachment; filename*=utf-8''{quote(delivery.name, safe='')}",
        "Content-Length": str(delivery.size),
    }
    return StreamingResponse(content(), headers=HEADERS | about, media_type="application/octet-stream")


def _delivery(page: Page) -> Delivery:
    try:
        return page.reader.history().delivery(page.request.path_params["entry"])
    except KeyError:
        raise HTTPException(404) from None


def _page_of(now: Snapshot, delivery: Delivery, words: str, number: int, line: int) -> Paged:
    """The page of that number, else the one with that line. A batch at a time, as the file may be large."""
    extent = extents(now.ledger, delivery.kind).get(delivery.reading)
    timezone = now.version.contract.timezone

    def batches() -> Iterator[pl.DataFrame]:
        for rows in stored_batches(now.ledger, delivery.kind, delivery.reading, extent) if extent else ():
            yield rows.filter(_has(rows, words, timezone)) if words else rows

    if line and not number:
        above = sum(int(rows["file_line"].lt(line).sum()) for rows in batches())
        number = min(above, max(delivery.counted - 1, 0)) // PAGE_ROWS + 1
    number = max(number, 1)
    parts, total, first = [], 0, (number - 1) * PAGE_ROWS
    for rows in batches():
        parts.append(rows[max(first - total, 0) : max(first + PAGE_ROWS - total, 0)])
        total += len(rows)
    if total and first >= total:
        return _page_of(now, delivery, words, -(-total // PAGE_ROWS), 0)
    shown = without_empty_columns(rows_as_read(pl.concat(parts), timezone)) if parts else pl.DataFrame()
    return Paged(shown, total, number)


def _has(rows: pl.DataFrame, words: str, timezone: str) -> pl.Series:
    return rows_as_read(rows, timezone).select(having(words)).to_series()
