-- +goose Up

-- Package directory

-- '' is somebody on site. The zones of anybody else start with ";", so that they are never in an on-site cohort.
ALTER TABLE people ADD COLUMN role TEXT NOT NULL DEFAULT '';
-- A student's guardians and emergency contacts, and anybody's classes. address_keys finds them from the other end.
ALTER TABLE people ADD COLUMN links TEXT NOT NULL DEFAULT 'null';
ALTER TABLE people ADD COLUMN classes TEXT NOT NULL DEFAULT 'null';

-- How many guardians have their students in the same set of zones, so that they are counted without listing them.
CREATE TABLE guardian_cohorts (
    generation INTEGER NOT NULL,
    zones      TEXT NOT NULL,
    guardians  INTEGER NOT NULL,
    PRIMARY KEY (generation, zones)
);

-- Package alerts

-- The guardians' counterpart of a row of alert_messages. It is kept apart, so that no on-site count includes it.
CREATE TABLE guardian_messages (
    message_id INTEGER PRIMARY KEY,
    alert_id   INTEGER NOT NULL,
    follows    INTEGER NOT NULL, -- the message to people on site
    text       TEXT NOT NULL,
    plan       TEXT NOT NULL
);
CREATE INDEX guardian_messages_by_alert ON guardian_messages (alert_id, message_id);

-- The guardians' messages that named another action as being in force. Their recipients are owed its end.
CREATE TABLE guardian_mentions (
    alert_id   INTEGER NOT NULL,
    message_id INTEGER NOT NULL,
    PRIMARY KEY (alert_id, message_id)
);
