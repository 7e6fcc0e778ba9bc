-- +goose Up

-- Package eoc

-- A callout is a few kilobytes and always changes as a whole, so it is one document.
CREATE TABLE callouts (
    id        INTEGER PRIMARY KEY,
    closed_at INTEGER NOT NULL,
    due_at    INTEGER NOT NULL, -- the earliest of its timers
    document  TEXT NOT NULL
);
CREATE UNIQUE INDEX one_open_callout ON callouts (closed_at) WHERE closed_at = 0;

CREATE TABLE callout_messages (
    message_id INTEGER PRIMARY KEY REFERENCES messages (id),
    callout_id INTEGER NOT NULL,
    opening    TEXT NOT NULL, -- what a call-up asks for; '' for any other notice
    contact_id TEXT NOT NULL
);
CREATE INDEX callout_messages_by_opening ON callout_messages (callout_id, opening, contact_id);

CREATE TABLE absences (
    contact_id TEXT PRIMARY KEY,
    until      INTEGER NOT NULL -- 0 for until further notice
);

-- Package alarms

CREATE TABLE alarms (
    id         INTEGER PRIMARY KEY,
    topic      TEXT NOT NULL,
    text       TEXT NOT NULL,
    raised_at  INTEGER NOT NULL,
    last_at    INTEGER NOT NULL,
    times      INTEGER NOT NULL,
    cleared_by TEXT NOT NULL DEFAULT '',
    cleared_at INTEGER NOT NULL DEFAULT 0
);
CREATE UNIQUE INDEX alarms_sounding ON alarms (topic) WHERE cleared_at = 0;
