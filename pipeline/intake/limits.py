"""This module sets how large a delivery may be.

A larger one is refused before it fills the memory or the disk.
"""

MIB = 2**20

FILE_BYTES = 8192 * MIB
UNPACKED_BYTES = 8192 * MIB
# Real exports shrink 5 to 40 times and a packed run of one byte 1,000 times, so this stops a bomb early.
PACKING_RATIO = 400
PACKING_RATIO_FROM_BYTES = 64 * MIB
# A zip of daily files for thirteen years has fewer. The limits above hold for all its members together.
MEMBERS = 5_000
ROWS = 50_000_000
COLUMNS = 1_000
# A spreadsheet cell holds this much, so every cell can go into the annex.
CELL_CHARACTERS = 32_767
ROW_BYTES = 1 * MIB
# A workbook is held in memory whole, empty cells included.
WORKBOOK_BYTES = 1024 * MIB
SHEET_CELLS = 20_000_000
# So are a GTFS feed's calendars, day by day, and its frequencies, start by start.
FEED_ROWS = 5_000_000
LINES_ABOVE_HEADER = 100
FAULTS_KEPT = 100_000
# Patterns are matched in linear time, whatever they say.
PATTERN_CHARACTERS = 1_000
SPLIT_PARTS = 1_000
SPLIT_ROWS = 5_000_000
NESTING = 20
# One element of a JSON array, or a whole JSON object, is held in memory.
JSON_VALUE_CHARACTERS = 128 * MIB
