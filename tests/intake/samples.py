"""One small log, and by hand what it means. Berlin is one hour ahead of UTC in January."""

import io
import zipfile

HEADER = "service_date,journey_id,planned_arrival,actual_arrival,status,cause_code,unit"
ROWS = [
    "2026-01-13,007,2026-01-13 08:05:00,2026-01-13 08:05:20,completed,T10,Köln 1",
    "2026-01-13,7,2026-01-13 23:58:00,2026-01-14 00:00:00,completed,,5227",
    "2026-01-14,007,2026-01-14 08:05:00,,cancelled,E10,5227",
]
LOG = "\n".join([HEADER, *ROWS]) + "\n"
RECORDS = [
    (
        "2026-01-13",
        "007",
        "2026-01-13 07:05:00",
        "2026-01-13 07:05:20",
        "completed",
        "T10",
        None,
        None,
        "Köln 1",
        None,
        None,
        None,
    ),
    (
        "2026-01-13",
        "7",
        "2026-01-13 22:58:00",
        "2026-01-13 23:00:00",
        "completed",
        None,
        None,
        None,
        "5227",
        None,
        None,
        None,
    ),
    (
        "2026-01-14",
        "007",
        "2026-01-14 07:05:00",
        None,
        "cancelled",
        "E10",
        None,
        None,
        "5227",
        None,
        None,
        None,
    ),
]
SHORT = "service_date,journey_id,planned_arrival,actual_arrival\n"


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()
