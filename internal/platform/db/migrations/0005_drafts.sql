-- +goose Up

-- Package scripts

CREATE TABLE template_versions (
    template_id    TEXT NOT NULL,
    number         INTEGER NOT NULL, -- from 1; version 0 is in the library's files
    source         TEXT NOT NULL,
    note           TEXT NOT NULL,
    author         TEXT NOT NULL,
    author_contact TEXT NOT NULL,
    saved_at       INTEGER NOT NULL,
    state          TEXT NOT NULL,
    decided_by     TEXT NOT NULL DEFAULT '',
    decided_at     INTEGER NOT NULL DEFAULT 0,
    reason         TEXT NOT NULL DEFAULT '',
    PRIMARY KEY (template_id, number)
);

-- Its one row gets a new random stamp whenever template_versions changes.
CREATE TABLE template_stamp (
    stamp TEXT NOT NULL
);
INSERT INTO template_stamp (stamp) VALUES ('');

-- Package drafts

CREATE TABLE drafts (
    id          INTEGER PRIMARY KEY,
    state       TEXT NOT NULL,
    due_at      INTEGER NOT NULL, -- when it goes or lapses; 0 once it has ended
    alert_id    INTEGER NOT NULL, -- 0 until it is sent
    fingerprint TEXT NOT NULL,
    document    TEXT NOT NULL
);
CREATE INDEX drafts_by_due ON drafts (due_at) WHERE due_at > 0;
CREATE INDEX drafts_by_alert ON drafts (alert_id);
CREATE INDEX drafts_by_fingerprint ON drafts (fingerprint);
