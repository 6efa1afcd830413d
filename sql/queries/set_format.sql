-- Ends a migration.
UPDATE ledger_format SET version = $version
