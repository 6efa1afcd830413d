"""The statement of account as a workbook. Its sums are formulas, and no user's text becomes one."""

import io
from decimal import Decimal
from functools import cache
from itertools import accumulate

import xlsxwriter
from xlsxwriter.utility import quote_sheetname, xl_col_to_name

from pipeline.messages import Message
from pipeline.report.annex.summary import HEADING_FORMAT
from pipeline.report.charts.account import RUNNING_TOTAL, YEAR_CAP
from pipeline.report.charts.style import ACCENT, ALERT, CAUTION, GRID, INK, MUTED
from pipeline.report.statement.account import AMOUNT_COLUMNS, Account, YearAccount
from pipeline.report.statement.wording import AccountWording
from pipeline.report.wording import labels
from pipeline.report.wording.language import Language

_MONEY = "#,##0.00"
# The sheet of the account has the period and its state in A and B, and the `AMOUNT_COLUMNS` in C to G.
_FIRST_AMOUNT = 2
_CHART_ROWS = 14


def build_statement_workbook(account: Account) -> bytes:
    return _StatementWorkbook(account).build()


class _StatementWorkbook:
    """The three sheets of one statement: the account, the settlements, and the figures of its charts."""

    def __init__(self, account: Account) -> None:
        language = Language.from_contract(account.contract)
        self._account, self._words, self._say = account, AccountWording(account, language), language.say
        self._content = io.BytesIO()
        self._book = xlsxwriter.Workbook(self._content, {"in_memory": True})
        self._get_format = cache(lambda **properties: self._book.add_format(properties))
        self._sheet = self._book.add_worksheet(self._say(Message("Account")))
        self._settlements = self._book.add_worksheet(self._say(Message("Settlements")))
        self._damages = self._book.add_worksheet(self._say(labels.COLUMNS["damages"]))

    def build(self) -> bytes:
        self._book.set_properties({"title": self._say(self._words.title), "created": self._account.made})
        for sheet in self._book.worksheets():
            sheet.set_paper(9 if self._account.contract.report.paper == "A4" else 1)
            sheet.fit_to_pages(1, 0)
        self._sheet.hide_gridlines(2)
        self._sheet.set_column(0, 0, 14)
        self._sheet.set_column(1, 1, 30)
        self._sheet.set_column(_FIRST_AMOUNT, 6, 17)
        self._write_settlements()
        self._write_damages()
        total_rows: list[int] = []
        row, periods_before, page_breaks = 10, 0, []
        for year in self._account.years:
            if total_rows:
                page_breaks.append(row)
            total_rows.append(self._write_year(row, year))
            row = total_rows[-1] + 1
            for remark in self._words.list_remarks(year):
                self._write_paragraph(row, self._say(remark), color=CAUTION)
                row += 1
            self._insert_chart(row + 1, year, periods_before)
            row, periods_before = row + _CHART_ROWS + 2, periods_before + len(year.periods)
        self._sheet.set_h_pagebreaks(page_breaks)
        self._write_title(total_rows)
        self._book.close()
        return self._content.getvalue()

    def _write_paragraph(self, row: int, text: str, **look: object) -> None:
        cell_format = self._get_format(text_wrap=True, valign="top", **look)
        self._sheet.merge_range(row, 0, row, 6, "", cell_format)
        self._sheet.write_string(row, 0, text, cell_format)
        self._sheet.set_row(row, 15 * (len(text) // 125 + 1))

    def _write_headings(self, row: int, first_two: tuple[str, str]) -> None:
        for column, heading in enumerate(first_two):
            self._sheet.write_string(row, column, heading, self._get_format(**HEADING_FORMAT))
        for column, name in enumerate(AMOUNT_COLUMNS, _FIRST_AMOUNT):
            heading = self._say(labels.COLUMNS[name])
            self._sheet.write_string(row, column, heading, self._get_format(**HEADING_FORMAT, align="right"))
        self._sheet.set_row(row, 30)

    def _write_total(self, row: int, formula: str, total: dict[str, Decimal]) -> None:
        """Write a row of totals. In `formula`, {0} stands for the letter of the column."""
        for column, text in enumerate((self._say(Message("Total")), self._words.currency)):
            self._sheet.write_string(row, column, text, self._get_format(bold=True, top=1))
        cell_format = self._get_format(bold=True, top=1, num_format=_MONEY)
        for column, amount in enumerate(total.values(), _FIRST_AMOUNT):
            self._sheet.write_formula(
                row, column, formula.format(xl_col_to_name(column)), cell_format, float(amount)
            )

    def _write_title(self, total_rows: list[int]) -> None:
        account, sheet, say = self._account, self._sheet, self._say
        entry = say(Message("Ledger entry {entry}", entry=str(account.entry)))
        sheet.write_string(0, 0, say(self._words.title), self._get_format(bold=True, font_size=18, color=INK))
        contract = f"{account.contract.id} · {account.contract.title}"
        sheet.write_string(1, 0, contract, self._get_format(font_size=12, color=ACCENT))
        sheet.write_string(
            2, 0, f"{account.made.date()} · {entry}: {account.head}", self._get_format(color=MUTED)
        )
        sheet.write_string(
            4, 0, say(self._words.describe_balance()), self._get_format(bold=True, font_size=13)
        )
        self._write_paragraph(5, " ".join(map(say, self._words.list_caveats())), color=CAUTION)
        self._write_headings(6, ("", ""))
        self._write_total(7, "=" + ("+".join(f"{{0}}{row + 1}" for row in total_rows) or "0"), account.total)
        self._write_paragraph(8, say(self._words.how_to_read), color=MUTED)

    def _write_year(self, top: int, year: YearAccount) -> int:
        """Write a year's table, and return the row of its total."""
        sheet, say, money = self._sheet, self._say, self._get_format(num_format=_MONEY)
        heading = self._get_format(bold=True, font_size=13, color=ACCENT)
        sheet.write_string(top, 0, say(self._words.name_year(year)), heading)
        self._write_headings(top + 1, (say(labels.COLUMNS["period"]), say(labels.COLUMNS["revision"])))
        for row, line in enumerate(year.periods, top + 2):
            sheet.write_string(row, 0, line.period.name)
            sheet.write_string(row, 1, say(self._words.describe_state(line)))
            for column, amount in enumerate(
                (line.issued, line.current, line.waived, line.invoiced), _FIRST_AMOUNT
            ):
                if amount is not None:
                    sheet.write_number(row, column, float(amount), money)
            sheet.write_formula(row, 6, f"=C{row + 1}-E{row + 1}-F{row + 1}", money, float(line.to_invoice))
        total_row = top + 2 + len(year.periods)
        self._write_total(total_row, f"=SUM({{0}}{top + 3}:{{0}}{total_row})", year.total)
        return total_row

    def _write_settlements(self) -> None:
        sheet = self._settlements
        widths = {"reference": 20, "period": 12, "dated": 12, "kind": 34, "amount": 16, "reason": 60}
        for column, (name, width) in enumerate(widths.items()):
            look = self._get_format(**HEADING_FORMAT, align="right" if name == "amount" else "left")
            sheet.write_string(0, column, self._say(labels.COLUMNS[name]), look)
            sheet.set_column(column, column, width)
        settlements = [each for year in self._account.years for each in year.settlements]
        for row, each in enumerate(settlements, 1):
            sheet.write_string(row, 0, each.reference)
            sheet.write_string(row, 1, each.period)
            sheet.write_datetime(row, 2, each.dated, self._get_format(num_format="yyyy-mm-dd", align="left"))
            sheet.write_string(row, 3, self._say(self._words.describe_settlement_kind(each)))
            sheet.write_number(row, 4, float(each.amount), self._get_format(num_format=_MONEY))
            sheet.write_string(row, 5, each.reason or "", self._get_format(text_wrap=True, indent=1))
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(settlements), len(widths) - 1)

    def _write_damages(self) -> None:
        """Write the figures that the charts draw, with a row for each period."""
        sheet = self._damages
        for column, heading in enumerate(
            (labels.COLUMNS["period"], labels.COLUMNS["damages"], RUNNING_TOTAL, YEAR_CAP)
        ):
            look = self._get_format(**HEADING_FORMAT, align="right" if column else "left")
            sheet.write_string(0, column, self._say(heading), look)
        sheet.set_column(0, 3, 26)
        row = 1
        for year in self._account.years:
            running = accumulate(line.damages_so_far for line in year.periods)
            for line, total in zip(year.periods, running, strict=True):
                sheet.write_string(row, 0, line.period.name)
                for column, amount in enumerate((line.damages_so_far, total, year.cap), 1):
                    if amount is not None:
                        sheet.write_number(row, column, float(amount), self._get_format(num_format=_MONEY))
                row += 1

    def _insert_chart(self, row: int, year: YearAccount, periods_before: int) -> None:
        name = quote_sheetname(self._damages.name)
        first, last = periods_before + 2, periods_before + len(year.periods) + 1

        def select(letter: str) -> dict[str, str]:
            return {
                "name": f"={name}!${letter}$1",
                "categories": f"={name}!$A${first}:$A${last}",
                "values": f"={name}!${letter}${first}:${letter}${last}",
            }

        bars, lines = self._book.add_chart({"type": "column"}), self._book.add_chart({"type": "line"})
        bars.add_series({**select("B"), "fill": {"color": ACCENT}, "gap": 70})
        lines.add_series({**select("C"), "line": {"color": INK, "width": 1.25}})
        if year.cap is not None:
            lines.add_series({**select("D"), "line": {"color": ALERT, "width": 1.25, "dash_type": "dash"}})
        bars.combine(lines)
        caption = self._say(self._words.describe_use_of_cap(year))
        bars.set_title({"name": caption, "name_font": {"size": 10, "bold": False, "color": MUTED}})
        bars.set_y_axis(
            {
                "num_format": "#,##0",
                "line": {"none": True},
                "major_gridlines": {"visible": True, "line": {"color": GRID}},
            }
        )
        bars.set_legend({"position": "bottom"})
        bars.set_chartarea({"border": {"none": True}})
        bars.set_size({"width": 920, "height": 20 * _CHART_ROWS})
        self._sheet.insert_chart(row, 0, bars, {"description": caption})
