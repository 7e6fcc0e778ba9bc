-- +goose Up

CREATE TABLE counters (
    name  TEXT PRIMARY KEY,
    value INTEGER NOT NULL
);

-- Package journal

CREATE TABLE journal (
    seq     INTEGER PRIMARY KEY,
    at      INTEGER NOT NULL,
    actor   TEXT NOT NULL,
    event   TEXT NOT NULL,
    subject TEXT NOT NULL,
    facts   TEXT NOT NULL,
    hash    TEXT NOT NULL
);
CREATE INDEX journal_by_subject ON journal (subject, seq);

-- Package auth

CREATE TABLE tokens (
    hash       TEXT PRIMARY KEY,
    name       TEXT NOT NULL,
    role       TEXT NOT NULL,
    contact_id TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    revoked_at INTEGER NOT NULL DEFAULT 0
);

CREATE TABLE signing_keys (
    purpose TEXT PRIMARY KEY,
    secret  TEXT NOT NULL
);

-- Package once

CREATE TABLE idempotency_keys (
    actor       TEXT NOT NULL,
    name        TEXT NOT NULL,
    fingerprint TEXT NOT NULL,
    result      TEXT NOT NULL,
    at          INTEGER NOT NULL,
    PRIMARY KEY (actor, name)
);

-- Package directory

CREATE TABLE rosters (
    generation INTEGER PRIMARY KEY,
    applied_at INTEGER NOT NULL, -- 0 while it is being staged
    importer   TEXT NOT NULL,
    touched_at INTEGER NOT NULL
);

-- One version of a person, part of every roster with since <= generation < until.
CREATE TABLE people (
    id            INTEGER PRIMARY KEY,
    since         INTEGER NOT NULL,
    until         INTEGER NOT NULL,
    contact_id    TEXT NOT NULL,
    name          TEXT NOT NULL,
    language      TEXT NOT NULL,
    phones        TEXT NOT NULL,
    emails        TEXT NOT NULL,
    zones         TEXT NOT NULL, -- sorted ids joined by ";"
    group_names   TEXT NOT NULL,
    prefers_voice INTEGER NOT NULL,
    text_count    INTEGER NOT NULL,
    email_count   INTEGER NOT NULL,
    call_count    INTEGER NOT NULL
);
CREATE INDEX people_by_contact ON people (contact_id, until);
CREATE INDEX people_by_zones ON people (zones, id);

-- How many people share a set of zones and a language, so that an audience is counted without listing it.
CREATE TABLE cohorts (
    generation INTEGER NOT NULL,
    zones      TEXT NOT NULL,
    language   TEXT NOT NULL,
    people     INTEGER NOT NULL,
    texts      INTEGER NOT NULL,
    emails     INTEGER NOT NULL,
    calls      INTEGER NOT NULL,
    PRIMARY KEY (generation, zones, language)
);

CREATE TABLE consents (
    id        INTEGER PRIMARY KEY,
    number    TEXT NOT NULL,
    opted_out INTEGER NOT NULL,
    at        INTEGER NOT NULL,
    source    TEXT NOT NULL,
    sent_to   TEXT NOT NULL
);
CREATE INDEX consents_by_number ON consents (number, id);

-- Package outbox

CREATE TABLE messages (
    id         INTEGER PRIMARY KEY,
    priority   INTEGER NOT NULL,
    series     TEXT NOT NULL,
    moots      TEXT NOT NULL,
    versions   TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    expires_at INTEGER NOT NULL,
    lister     TEXT NOT NULL,
    listing    INTEGER NOT NULL,
    bookmark   TEXT NOT NULL DEFAULT '',
    listed     INTEGER NOT NULL DEFAULT 0,
    stopped    TEXT NOT NULL DEFAULT '', -- why nothing more is to be sent
    open       INTEGER NOT NULL DEFAULT 1
);
CREATE INDEX messages_open ON messages (id) WHERE open = 1;
CREATE INDEX messages_by_series ON messages (series, id);

CREATE TABLE deliveries (
    id          INTEGER PRIMARY KEY, -- the message's id in the high 32 bits
    message_id  INTEGER NOT NULL,
    channel     TEXT NOT NULL,
    address     TEXT NOT NULL,
    contact_id  TEXT NOT NULL,
    language    TEXT NOT NULL,
    wave        INTEGER NOT NULL,
    state       TEXT NOT NULL DEFAULT 'queued',
    attempts    INTEGER NOT NULL DEFAULT 0,
    doubts      INTEGER NOT NULL DEFAULT 0,
    not_before  INTEGER NOT NULL DEFAULT 0,
    withdrawn   TEXT NOT NULL DEFAULT '', -- why the attempt in flight is to be the last
    cause       TEXT NOT NULL DEFAULT '',
    detail      TEXT NOT NULL DEFAULT '',
    provider_id TEXT NOT NULL DEFAULT '',
    sent_at     INTEGER NOT NULL DEFAULT 0,
    settled_at  INTEGER NOT NULL DEFAULT 0
);
CREATE UNIQUE INDEX deliveries_by_address ON deliveries (message_id, channel, address);
CREATE INDEX deliveries_queued ON deliveries (message_id, channel, wave, not_before, id) WHERE state = 'queued';
CREATE INDEX deliveries_sending ON deliveries (message_id, channel) WHERE state = 'sending';

-- Package alerts

CREATE TABLE alerts (
    id          INTEGER PRIMARY KEY,
    state       TEXT NOT NULL,
    advisory    INTEGER NOT NULL,
    chain       TEXT NOT NULL,
    template    TEXT NOT NULL,
    urgent      INTEGER NOT NULL,
    drill       INTEGER NOT NULL,
    zones       TEXT NOT NULL,
    places      TEXT NOT NULL,
    channels    TEXT NOT NULL,
    audience    TEXT NOT NULL,
    recipients  INTEGER NOT NULL,
    text        TEXT NOT NULL,
    issued_by   TEXT NOT NULL,
    issued_at   INTEGER NOT NULL,
    ended_by    TEXT NOT NULL DEFAULT '',
    ended_at    INTEGER NOT NULL DEFAULT 0,
    replaced_by INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX alerts_by_state ON alerts (state, advisory, id);

-- Every zone that an action covered when it was issued.
CREATE TABLE alert_zones (
    alert_id    INTEGER NOT NULL REFERENCES alerts (id),
    zone_id     TEXT NOT NULL,
    replaced_by INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (alert_id, zone_id)
);

CREATE TABLE alert_messages (
    message_id  INTEGER PRIMARY KEY REFERENCES messages (id),
    alert_id    INTEGER NOT NULL REFERENCES alerts (id),
    kind        TEXT NOT NULL,
    text        TEXT NOT NULL,
    wordings    TEXT NOT NULL, -- the text in each language
    plan        TEXT NOT NULL,
    fingerprint TEXT NOT NULL,
    sent_by     TEXT NOT NULL,
    sent_at     INTEGER NOT NULL
);
CREATE INDEX alert_messages_by_alert ON alert_messages (alert_id, message_id);
CREATE INDEX alert_messages_by_fingerprint ON alert_messages (fingerprint);

-- Package replies

CREATE TABLE replies (
    id          INTEGER PRIMARY KEY,
    at          INTEGER NOT NULL,
    source      TEXT NOT NULL,
    provider_id TEXT NOT NULL,
    address     TEXT NOT NULL,
    contact_ids TEXT NOT NULL,
    text        TEXT NOT NULL,
    meaning     TEXT NOT NULL,
    needs_help  INTEGER NOT NULL,
    answer      TEXT NOT NULL,
    handled_by  TEXT NOT NULL DEFAULT '',
    handled_at  INTEGER NOT NULL DEFAULT 0
);
CREATE UNIQUE INDEX replies_by_provider ON replies (provider_id) WHERE provider_id <> '';
CREATE INDEX replies_by_address ON replies (address, id);
CREATE INDEX replies_unclear ON replies (id) WHERE meaning = 'unclear' AND handled_at = 0;
CREATE INDEX replies_waiting ON replies (id) WHERE needs_help = 1 AND handled_at = 0;

-- Which alert a reply answers, and for whom: a contact id, or the number of a stranger.
CREATE TABLE credits (
    alert_id     INTEGER NOT NULL REFERENCES alerts (id),
    person       TEXT NOT NULL,
    reply_id     INTEGER NOT NULL REFERENCES replies (id),
    acknowledges INTEGER NOT NULL,
    PRIMARY KEY (alert_id, person, reply_id)
);
CREATE INDEX credits_by_reply ON credits (reply_id, alert_id);
