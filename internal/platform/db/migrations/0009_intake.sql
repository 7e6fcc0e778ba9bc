-- +goose Up

-- Package intake

-- What machines have sent. words may name people, so it is here and not in the journal.
CREATE TABLE arrivals (
    id          INTEGER PRIMARY KEY,
    arrived_at  INTEGER NOT NULL,
    source      TEXT NOT NULL,
    outcome     TEXT NOT NULL,
    explanation TEXT NOT NULL,
    words       TEXT NOT NULL,
    zones       TEXT NOT NULL,
    alert_id    INTEGER NOT NULL,
    offer_id    INTEGER NOT NULL
);
CREATE INDEX arrivals_by_time ON arrivals (arrived_at);
CREATE INDEX arrivals_by_source ON arrivals (source, outcome, arrived_at);

CREATE TABLE offers (
    id         INTEGER PRIMARY KEY,
    state      TEXT NOT NULL,
    source     TEXT NOT NULL,
    title      TEXT NOT NULL,
    reason     TEXT NOT NULL,
    request    TEXT NOT NULL,
    offered_at INTEGER NOT NULL,
    lapses_at  INTEGER NOT NULL,
    closed_by  TEXT NOT NULL DEFAULT '',
    alert_id   INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX offers_by_state ON offers (state, lapses_at);
CREATE INDEX arrivals_by_offer ON arrivals (offer_id, id);

-- Package warnings. CAP names a message by its sender, identifier and time.

CREATE TABLE cap_seen (
    sender     TEXT NOT NULL,
    identifier TEXT NOT NULL,
    sent       INTEGER NOT NULL,
    forget_at  INTEGER NOT NULL,
    PRIMARY KEY (identifier, sent, sender)
);
CREATE INDEX cap_seen_by_age ON cap_seen (forget_at);

-- Messages that a later one updates or cancels, whether or not they have arrived.
CREATE TABLE cap_overtaken (
    identifier TEXT NOT NULL,
    sent       INTEGER NOT NULL,
    by_sent    INTEGER NOT NULL,
    cancelled  INTEGER NOT NULL,
    forget_at  INTEGER NOT NULL
);
CREATE INDEX cap_overtaken_by_name ON cap_overtaken (identifier, sent);
CREATE INDEX cap_overtaken_by_age ON cap_overtaken (forget_at);

-- What was done about a warning, filed under every message that belongs to it.
CREATE TABLE cap_responses (
    sender     TEXT NOT NULL,
    identifier TEXT NOT NULL,
    sent       INTEGER NOT NULL,
    arrival_id INTEGER NOT NULL,
    purpose    TEXT NOT NULL,
    forget_at  INTEGER NOT NULL,
    PRIMARY KEY (identifier, sent, sender, arrival_id)
);
CREATE INDEX cap_responses_by_age ON cap_responses (forget_at);
