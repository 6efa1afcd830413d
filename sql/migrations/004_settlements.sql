-- Format 4: what has been invoiced and waived for each period.

CREATE TABLE settlements (
    reference VARCHAR NOT NULL,
    period VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    amount DECIMAL(38, 9) NOT NULL,
    dated DATE NOT NULL,
    reason VARCHAR,
    file_line INTEGER NOT NULL,
    reading INTEGER NOT NULL
);

CREATE VIEW current_settlements AS
SELECT settlements.* EXCLUDE (reading), file_name, delivery
FROM settlements JOIN current_deliveries USING (reading)
QUALIFY delivery = max(delivery) OVER (PARTITION BY reference);
