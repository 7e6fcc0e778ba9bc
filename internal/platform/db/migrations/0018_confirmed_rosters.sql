-- +goose Up

-- The imports that an admin applied although the guard had stopped them. The guard does not count their losses again.
CREATE TABLE confirmed_rosters (
    generation INTEGER PRIMARY KEY
);

INSERT INTO confirmed_rosters (generation)
SELECT generation FROM rosters
WHERE EXISTS (
    SELECT 1 FROM journal
    WHERE subject = 'roster/' || CAST(generation AS TEXT) AND event = 'roster.imported' AND facts LIKE '%"forced":true%'
);
