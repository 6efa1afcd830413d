from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.intake.faults import FileRefused
from pipeline.intake.tables import read_table


def usage(*km, separator=";"):
    rows = [
        ("unit", "from", "to", "km"),
        *((f"V{n}", "2026-01-01", "2026-01-31", f'"{x}"') for n, x in enumerate(km)),
    ]
    return "".join(separator.join(row) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        *(
            (form, "1234.5")
            for form in ("1234.5", "1234,5", "1,234.5", "1.234,5", "1 234,5", "1’234.5", "1.2345E3")
        ),
        *((form, "1234567") for form in ("1,234,567", "1.234.567", "1\u202f234\u202f567", "+1234567.0")),
        ("0,125", "0.125"),
        ("1234.567", "1234.567"),
        ("0.30000000000000004", "0.3"),
        ("123456789012345.123456789", "123456789012345.123456789"),
    ],
)
def test_written_forms(read, written, meant):
    assert read(usage(written), "usage").columns["km"] == [Decimal(meant)]


def test_what_is_no_number_is_refused(read):
    bad = [
        "12 km",
        "1,23,4",
        "1.2.3",
        "12 34",
        "NaN",
        "inf",
        "1e999",
        "1e30",
        "-5",
        "#DIV/0!",
        "0x10",
        "1_000",
        ".",
    ]
    with pytest.raises(FileRefused) as caught:
        read(usage("5", *bad), "usage")
    assert caught.value.faults["value"].to_list() == bad


def test_three_digits_after_the_mark(read, refusal):
    for content in (usage("1,234"), usage("1.234"), usage("1,234", separator=",")):
        assert 'decimal = ","' in refusal(content, "usage")
    assert read(usage("1,234"), "usage", 'decimal = "."').columns["km"] == [1234]
    assert read(usage("1,234"), "usage", 'decimal = ","').columns["km"] == [Decimal("1.234")]
    assert read(usage("1,234", "2.5"), "usage").columns["km"] == [1234, Decimal("2.5")]
    assert "decimal comma, as line 2 shows" in refusal(usage("1,5", "2.5"), "usage")


def test_a_comma_separated_file_has_a_decimal_point_and_says_so(read):
    found = read(usage("1.234", separator=","), "usage")
    assert (found.columns["km"], found.notes) == ([Decimal("1.234")], {"decimal_point_assumed": (1, 2)})


@given(
    numbers=st.lists(st.tuples(st.integers(0, 10**8), st.integers(0, 4)), min_size=1, max_size=4),
    marks=st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", " ")]),
)
def test_a_number_round_trips_or_is_refused_for_its_mark(read, numbers, marks):
    meant = [Decimal(digits).scaleb(-places) for digits, places in numbers]
    written = [f"{number:,f}".translate({ord("."): marks[0], ord(","): marks[1]}) for number in meant]
    try:
        assert read(usage(*written), "usage").columns["km"] == meant
    except FileRefused as refusal:
        assert set(refusal.faults["problem"]) == {"can be read with or without decimals"}


def test_a_row_of_totals_is_no_unit(read, refusal):
    assert "row of totals" in refusal(usage(1, 2, 3).replace("V2", "Total"), "usage")
    assert read(usage(3).replace("V0", "Total"), "usage").columns["km"] == [3]


def test_any_table(tmp_path):
    path = tmp_path / "lives.csv"
    path.write_text("Lives\nUnit;Time;x\n007;1,250;a\n")
    wanted = {"texts": ["unit"], "numbers": ["time", "count"], "optional": ["count"]}
    assert read_table(path, **wanted, decimal=",").rows() == [("007", 1.25, None, 3)]
    with pytest.raises(FileRefused, match="--decimal"):
        read_table(path, **wanted)
    path.write_text("unit,time\n,5\n")
    with pytest.raises(FileRefused, match="line 2, column unit: it is empty"):
        read_table(path, **wanted)
