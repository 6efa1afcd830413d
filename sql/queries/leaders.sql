-- One row per row of a journey on a range of service dates that some row names in caused_by, corrected ones included.
SELECT leader.*
FROM journeys AS leader
SEMI JOIN (
    SELECT caused_by_date, caused_by FROM journeys
    WHERE caused_by_date BETWEEN DATE '{first}' AND DATE '{last}' AND reading IN ({readings})
) AS follower ON leader.service_date = follower.caused_by_date AND leader.journey_id = follower.caused_by
WHERE leader.service_date BETWEEN DATE '{first}' AND DATE '{last}' AND leader.reading IN ({readings})
