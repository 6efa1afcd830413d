-- The journeys of the given readings whose id holds the lower-case `text` of the view `incoming`, on a range of
-- service dates. Those whose id is that text come first, and then the latest.
SELECT service_date, journey_id, max(planned_arrival) AS planned_arrival
FROM {table}, incoming
WHERE service_date BETWEEN DATE '{first}' AND DATE '{last}' AND reading IN ({readings})
  AND contains(lower(journey_id), incoming.text)
GROUP BY service_date, journey_id, incoming.text
ORDER BY lower(journey_id) <> incoming.text, service_date DESC, journey_id
LIMIT {most}
