-- +goose Up

-- Package directory

ALTER TABLE people ADD COLUMN kind TEXT NOT NULL DEFAULT ''; -- 'visitor' or 'erased'; '' came from a file
ALTER TABLE people ADD COLUMN plain_name TEXT NOT NULL DEFAULT ''; -- with no capitals or accents, for searching

-- Finds people by phone or email: a hash of the address in the high bits, and an id in people in the low.
CREATE TABLE address_keys (
    id INTEGER PRIMARY KEY
);

-- What people have set for themselves. It lies over every generation, and no import writes here.
CREATE TABLE choices (
    contact_id TEXT PRIMARY KEY,
    language   TEXT NOT NULL, -- '' follows the roster
    voice      TEXT NOT NULL, -- so does ''
    phones     TEXT NOT NULL
);

-- Package outbox

CREATE INDEX deliveries_refused ON deliveries (address, channel, id)
WHERE cause IN ('bad_address', 'not_mobile', 'opted_out');

-- Package rosters

-- One row: how the watched file stands.
CREATE TABLE roster_watch (
    id         INTEGER PRIMARY KEY,
    checked_at INTEGER NOT NULL,
    applied    TEXT NOT NULL, -- a digest of the last file that was applied, and of how it was read
    outcome    TEXT NOT NULL,
    failed     INTEGER NOT NULL
);

-- Package selfservice

-- Each link, code and confirmation that was sent. Its secret is derived from the id, and stored nowhere.
CREATE TABLE errands (
    delivery_id INTEGER PRIMARY KEY,
    purpose     TEXT NOT NULL,
    channel     TEXT NOT NULL,
    address     TEXT NOT NULL,
    contact_id  TEXT NOT NULL,
    at          INTEGER NOT NULL,
    tries_left  INTEGER NOT NULL
);
CREATE INDEX errands_by_address ON errands (address, at);
CREATE INDEX errands_by_contact ON errands (contact_id, at);
CREATE INDEX errands_by_channel ON errands (channel, at);

CREATE TABLE evacuation_needs (
    contact_id TEXT PRIMARY KEY,
    note       TEXT NOT NULL
);

-- Visits that have not ended.
CREATE TABLE visits (
    contact_id TEXT PRIMARY KEY,
    number     TEXT NOT NULL,
    keyword    TEXT NOT NULL,
    ends_at    INTEGER NOT NULL
);
CREATE UNIQUE INDEX visits_by_keyword ON visits (keyword, number);
CREATE INDEX visits_by_end ON visits (ends_at);
