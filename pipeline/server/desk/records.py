"""The pages about the records that have come in: the days that they cover, the files, and a file's rows."""

from collections.abc import Iterator
from math import ceil
from urllib.parse import quote

import polars as pl
from starlette.exceptions import HTTPException
from starlette.responses import Response, StreamingResponse

from checks.fields import RECORD_KINDS
from checks.understood import describe_understood
from pipeline.ledger.history import Delivery
from pipeline.ledger.originals import Originals
from pipeline.ledger.tables import read_extents, read_stored_batches
from pipeline.report.wording import labels
from pipeline.server.desk.page import Page
from pipeline.server.desk.rendering import HEADERS
from pipeline.server.desk.runs import create_ticket, start_run
from pipeline.server.desk.tables import (
    PAGE_ROWS,
    TableLinks,
    TablePage,
    cut_page,
    drop_empty_columns,
    format_faults,
    format_rows,
    match_words,
    search_table,
)
from pipeline.workspace.snapshot import Snapshot

_FILES_A_PAGE = 20
_FAULTS_SHOWN = 20


def show_records(page: Page) -> Response:
    status, history = page.status, page.reader.read_history()
    newest_first = [
        (
            str(delivery.entry),
            delivery.path,
            page.language.say(labels.RECORD_KINDS[delivery.kind]),
            delivery.who,
        )
        for delivery in reversed(history.deliveries)
    ]
    searchable = pl.DataFrame(
        newest_first, dict.fromkeys(("entry", "file", "kind", "who"), pl.String), orient="row"
    )
    backlog = page.reader.read_backlog()
    faults = None
    if backlog.faults is not None:
        faults = format_faults(
            backlog.faults.head(_FAULTS_SHOWN).rename({"file_line": "line"}), page.language.say
        )
    shown = cut_page(search_table(searchable, page.read_query("q")), page.read_number("page"), _FILES_A_PAGE)
    return page.render(
        "records",
        status=status,
        backlog=backlog,
        faults=faults,
        kinds=list(RECORD_KINDS),
        shown=shown,
        files=[history.get_delivery(int(entry)) for entry in shown.rows["entry"]],
    )


def set_aside(page: Page) -> Response:
    kind, _, name = page.read_field("file").partition("/")
    return start_run(page, create_ticket(page, "set_aside", kind=kind, name=name))


def show_file(page: Page) -> Response:
    delivery = _find_delivery(page)
    words, number, line = page.read_query("q"), page.read_number("page"), page.read_number("line")

    def read(snapshot: Snapshot) -> tuple[TablePage, Snapshot]:
        return _read_page_of_rows(
            snapshot, snapshot.history.get_delivery(delivery.entry), words, number, line
        ), snapshot

    shown, snapshot = page.reader.read_ledger(("file", delivery.entry, words, number, line), read)
    return page.render(
        "file",
        delivery=delivery,
        facts=describe_understood(delivery.understood, delivery.understood_messages),
        shown=shown,
        links=TableLinks(page.link_to, snapshot),
    )


def download_original(page: Page) -> Response:
    delivery, originals = _find_delivery(page), Originals(page.workspace.store)
    if not originals.has(delivery.sha256):
        raise HTTPException(404)

    def read_chunks() -> Iterator[bytes]:
        with originals.open_plain(delivery.sha256) as path, path.open("rb") as stored:
            yield from iter(lambda: stored.read(2**20), b"")

    headers = {
        "Content-Disposition": f"attachment; filename*=utf-8''{quote(delivery.name, safe='')}",
        "Content-Length": str(delivery.size),
    }
    return StreamingResponse(read_chunks(), headers=HEADERS | headers, media_type="application/octet-stream")


def _find_delivery(page: Page) -> Delivery:
    try:
        return page.reader.read_history().get_delivery(page.request.path_params["entry"])
    except KeyError:
        raise HTTPException(404) from None


def _read_page_of_rows(
    snapshot: Snapshot, delivery: Delivery, words: str, number: int, line: int
) -> TablePage:
    """Return the page of a file's rows that has this number, or else the one that has this line.

    The file may be large, so it is read a batch at a time.
    """
    extent = read_extents(snapshot.ledger, delivery.kind).get(delivery.reading)
    zone, places = snapshot.version.contract.zone, delivery.places

    def read_batches() -> Iterator[pl.DataFrame]:
        if not extent:
            return
        for rows in read_stored_batches(snapshot.ledger, delivery.kind, delivery.reading, extent):
            if words:
                yield rows.filter(format_rows(rows, zone, places).select(match_words(words)).to_series())
            else:
                yield rows

    if line and not number:
        above = sum(int(rows["file_line"].lt(line).sum()) for rows in read_batches())
        number = min(above, max(delivery.counted - 1, 0)) // PAGE_ROWS + 1
    number = max(number, 1)
    first = (number - 1) * PAGE_ROWS
    parts, total = [], 0
    for rows in read_batches():
        parts.append(rows[max(first - total, 0) : max(first + PAGE_ROWS - total, 0)])
        total += len(rows)
    if total and first >= total:
        return _read_page_of_rows(snapshot, delivery, words, ceil(total / PAGE_ROWS), 0)
    if not parts:
        return TablePage(pl.DataFrame(), total, number)
    rows = pl.concat(parts)
    shown = drop_empty_columns(format_rows(rows, zone, places))
    return TablePage(shown, total, number, marked=rows["file_line"].index_of(min(line, 2**31 - 1)))
