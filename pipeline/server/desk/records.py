"""The pages about the records that have come in: the days that they cover, the files, and a file's rows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import ceil
from urllib.parse import quote

import polars as pl
from starlette.exceptions import HTTPException
from starlette.responses import Response, StreamingResponse

from checks.fields import RECORD_KINDS
from checks.understood import describe_understood
from pipeline.intake.inbox import list_inbox
from pipeline.ledger.history import Delivery
from pipeline.ledger.originals import Originals
from pipeline.ledger.replacements import count_replacements, find_replaced_rows
from pipeline.ledger.tables import read_extents, read_stored_batches
from pipeline.messages import Message, word_for_desk
from pipeline.refusal import Refusal
from pipeline.report.wording import labels
from pipeline.server.desk.cache import NotReady
from pipeline.server.desk.effects import propose
from pipeline.server.desk.file_words import name_file, replace_keys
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
from pipeline.workspace.desk_orders import Ticket
from pipeline.workspace.snapshot import Snapshot

_FILES_A_PAGE = 20
_FAULTS_SHOWN = 20


@dataclass(frozen=True)
class _FileView:
    """One page of a stored file's rows, and the numbers of records that it loses to or takes from others."""

    shown: TablePage
    # This has the entry of the file that replaces each row of the page, or None.
    replacing_entries: list[int | None]
    replaced_by: list[tuple[Delivery, int]]
    replaces: list[tuple[Delivery, int]]
    snapshot: Snapshot


def show_records(page: Page) -> Response:
    history, problem = page.reader.read_history(), None
    try:
        status = page.status
    except Refusal as refusal:
        # A stored file may be why there are no figures, and this page is the way to withdraw it.
        status, problem = None, replace_keys(refusal.message)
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
        faults = write_faults(page, backlog.faults.head(_FAULTS_SHOWN).rename({"file_line": "line"}))
    shown = cut_page(search_table(searchable, page.read_query("q")), page.read_number("page"), _FILES_A_PAGE)
    return page.render(
        "records",
        status=status,
        problem=problem,
        backlog=backlog,
        faults=faults,
        kinds=list(RECORD_KINDS),
        shown=shown,
        files=[history.get_delivery(int(entry)) for entry in shown.rows["entry"]],
        replaced=page.reader.read_ledger("replaced rows", _count_replaced) if history.deliveries else {},
        in_inbox={file.location: file.name for file in list_inbox(page.workspace.inbox).files},
        passed_over=[(name_file(name), why) for name, why in backlog.passed_over],
        waiting=[name_file(name) for name in backlog.waiting],
    )


def _count_replaced(snapshot: Snapshot) -> dict[int, int]:
    """Return how many of each file's rows have been replaced, by the file's entry."""
    replaced = pl.concat(find_replaced_rows(snapshot.records, kind) for kind in RECORD_KINDS)
    return dict(replaced["delivery"].value_counts().iter_rows())


def write_faults(page: Page, faults: pl.DataFrame) -> pl.DataFrame:
    """Return a fault table in the desk's words."""
    table = format_faults(faults, lambda message: page.language.say(word_for_desk(replace_keys(message))))
    if "file" in table:
        table = table.with_columns(pl.Series("file", [name_file(path) for path in table["file"]], pl.String))
    return table


def set_aside(page: Page) -> Response:
    kind, _, name = page.read_field("file").partition("/")
    # The user returns to the preview of an upload that the file has held up.
    upload = (
        Ticket.find(page.desk.folder, page.read_field("upload")).number if page.read_field("upload") else ""
    )
    return start_run(page, create_ticket(page, "set_aside", kind=kind, name=name, upload=upload))


def propose_withdrawal(page: Page) -> Response:
    delivery, keep_out = find_delivery(page), bool(page.read_field("keep_out"))
    return propose(
        page, "withdraw", entry=delivery.entry, reason=page.require_field("reason"), keep_out=keep_out
    )


def show_file(page: Page) -> Response:
    delivery = find_delivery(page)
    words, number, line = page.read_query("q"), page.read_number("page"), page.read_number("line")
    in_evidence = page.reader.read_history().is_in_evidence(delivery)
    if not _may_see_content(page, delivery):
        return page.render("file", delivery=delivery, in_evidence=False, view=None)
    view = page.reader.read_ledger(
        ("file", delivery.entry, words, number, line),
        lambda snapshot: _read_view(snapshot, delivery.entry, words, number, line),
    )
    return page.render(
        "file",
        delivery=delivery,
        in_evidence=in_evidence,
        view=view,
        facts=describe_understood(delivery.understood, delivery.understood_messages),
        shown=_mark_replaced_rows(page, view),
        links=TableLinks(page.link_to, view.snapshot),
    )


def _read_view(snapshot: Snapshot, entry: int, words: str, number: int, line: int) -> _FileView:
    get_delivery = snapshot.history.get_delivery
    shown, lines = _read_page_of_rows(snapshot, get_delivery(entry), words, number, line)
    replaced = find_replaced_rows(snapshot.records, get_delivery(entry).kind, entry)
    on_page = replaced.filter(pl.col("file_line").is_in(lines), delivery=entry)
    by_line = dict(on_page.select("file_line", "replaced_by").iter_rows())
    counts = count_replacements(replaced).items()
    return _FileView(
        shown,
        [by_line.get(each) for each in lines],
        [(get_delivery(later), rows) for (earlier, later), rows in counts if earlier == entry],
        [(get_delivery(earlier), rows) for (earlier, later), rows in counts if later == entry],
        snapshot,
    )


def _mark_replaced_rows(page: Page, view: _FileView) -> TablePage:
    """Return the page of rows with a column that says which of them count, if some do not."""
    if not view.replaced_by or not view.replacing_entries:
        return view.shown
    states = [
        Message("Replaced by {file}", file=view.snapshot.history.get_delivery(entry).name)
        if entry
        else labels.COLUMNS["counted"]
        for entry in view.replacing_entries
    ]
    column = pl.Series("state", [page.language.say(state) for state in states])
    return replace(view.shown, rows=view.shown.rows.clone().insert_column(1, column))


def download_original(page: Page) -> Response:
    delivery, originals = find_delivery(page), Originals(page.workspace.store)
    if not originals.has(delivery.sha256) or not _may_see_content(page, delivery):
        raise HTTPException(404)

    def read_chunks() -> Iterator[bytes]:
        with originals.open_plain(delivery.sha256) as path, path.open("rb") as stored:
            yield from iter(lambda: stored.read(2**20), b"")

    headers = {
        "Content-Disposition": f"attachment; filename*=utf-8''{quote(delivery.name, safe='')}",
        "Content-Length": str(delivery.size),
    }
    return StreamingResponse(read_chunks(), headers=HEADERS | headers, media_type="application/octet-stream")


def _may_see_content(page: Page, delivery: Delivery) -> bool:
    """Return whether the user may see a file's rows. A read-only user sees only what is in the evidence."""
    if page.may_act:
        return True
    history = page.reader.read_history()
    if page.reader.is_stale:
        # The change that is under way may be the one that keeps this file out.
        page.reader.is_stale = False
        raise NotReady(page.desk.cache.is_busy(page.workspace), "", None, None)
    return history.is_in_evidence(history.get_delivery(delivery.entry))


def find_delivery(page: Page) -> Delivery:
    try:
        return page.reader.read_history().get_delivery(page.request.path_params["entry"])
    except KeyError:
        raise HTTPException(404) from None


def _read_page_of_rows(
    snapshot: Snapshot, delivery: Delivery, words: str, number: int, line: int
) -> tuple[TablePage, list[int]]:
    """Return the page of a file's rows that has this number or else this line, and each row's `file_line`.

    The file may be large, so it is read a batch at a time.
    """
    extent = read_extents(snapshot.ledger, delivery.kind).get(delivery.reading)
    zone, places = snapshot.version.contract.zone, delivery.places
    causes = snapshot.agreement.causes if words else ()

    def read_batches() -> Iterator[pl.DataFrame]:
        if not extent:
            return
        for rows in read_stored_batches(snapshot.ledger, delivery.kind, delivery.reading, extent):
            if words:
                yield rows.filter(
                    format_rows(rows, zone, places).select(match_words(words, causes)).to_series()
                )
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
        return TablePage(pl.DataFrame(), total, number), []
    rows = pl.concat(parts)
    shown = drop_empty_columns(format_rows(rows, zone, places))
    marked = rows["file_line"].index_of(min(line, 2**31 - 1))
    return TablePage(shown, total, number, marked=marked), rows["file_line"].to_list()
