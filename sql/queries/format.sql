-- One row: the format of this ledger.
SELECT version FROM ledger_format
