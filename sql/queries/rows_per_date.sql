-- One row per reading and service date.
SELECT reading, service_date, count(*) AS rows FROM {table} WHERE reading IN ({readings}) GROUP BY ALL
