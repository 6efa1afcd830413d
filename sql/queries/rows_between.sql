-- One row per row of the given readings on a range of service dates, corrected ones included.
SELECT * FROM {table}
WHERE service_date BETWEEN DATE '{first}' AND DATE '{last}' AND reading IN ({readings})
