-- +goose Up

-- Package incidents

CREATE TABLE incidents (
    id         INTEGER PRIMARY KEY,
    number     TEXT NOT NULL,
    name       TEXT NOT NULL,
    sites      TEXT NOT NULL,
    opened_by  TEXT NOT NULL,
    opened_at  INTEGER NOT NULL,
    touched_at INTEGER NOT NULL,
    closed_by  TEXT NOT NULL,
    closed_at  INTEGER NOT NULL,
    summary    TEXT NOT NULL
);
CREATE UNIQUE INDEX incidents_by_number ON incidents (number);

-- Every alert and callout that has been looked at.
CREATE TABLE incident_parts (
    kind        TEXT NOT NULL,
    part_id     INTEGER NOT NULL,
    incident_id INTEGER NOT NULL, -- 0 for one that belongs to no incident
    PRIMARY KEY (kind, part_id)
);
CREATE INDEX incident_parts_by_incident ON incident_parts (incident_id, kind, part_id);

CREATE TABLE general_messages (
    incident_id INTEGER NOT NULL REFERENCES incidents (id),
    number      INTEGER NOT NULL,
    document    TEXT NOT NULL,
    PRIMARY KEY (incident_id, number)
);

-- Package outbox

-- With the indexes of what is queued and sending, these let a message be counted without reading
-- its rows. A delivery that is going well enters neither until the provider reports on it.
CREATE INDEX deliveries_delivered ON deliveries (message_id, channel, state) WHERE state = 'delivered';
CREATE INDEX deliveries_troubled ON deliveries (message_id, channel, state, cause, detail)
    WHERE cause <> '' OR state IN ('failed', 'cancelled');

-- What a message's deliveries came to, kept once they are pruned.
CREATE TABLE message_totals (
    message_id INTEGER PRIMARY KEY REFERENCES messages (id),
    totals     TEXT NOT NULL
);

-- Package afteraction

-- Whom an alert reached, by zone, kept once its deliveries are pruned.
CREATE TABLE alert_reach (
    alert_id INTEGER PRIMARY KEY REFERENCES alerts (id),
    zones    TEXT NOT NULL
);
