-- +goose Up

-- Package drills

-- A drill is small and changes as a whole, so it is a document. The other columns are for finding it.
CREATE TABLE drills (
    id           INTEGER PRIMARY KEY,
    state        TEXT NOT NULL,
    at           INTEGER NOT NULL, -- when it started, or else its planned time
    recurring_id INTEGER NOT NULL,
    alert_id     INTEGER NOT NULL,
    callout_id   INTEGER NOT NULL,
    due_at       INTEGER NOT NULL, -- the earliest of its timers, or 0
    telling      INTEGER NOT NULL, -- until when news of it may be on its way, or 0
    document     TEXT NOT NULL,
    progress     TEXT NOT NULL     -- of its reminders
);
CREATE INDEX drills_by_time ON drills (at);
CREATE INDEX drills_by_state ON drills (state, at);
CREATE INDEX drills_by_alert ON drills (alert_id);
CREATE INDEX drills_by_callout ON drills (callout_id);
CREATE INDEX drills_telling ON drills (telling);
CREATE INDEX drills_due ON drills (due_at) WHERE due_at <> 0;

CREATE TABLE recurring_drills (
    id       INTEGER PRIMARY KEY,
    cron     TEXT NOT NULL,
    next_at  INTEGER NOT NULL, -- the first occurrence that is not yet a drill; 0 once stopped
    until    INTEGER NOT NULL, -- 0 for no end
    template TEXT NOT NULL
);

-- When each thing last happened that must not happen twice: the start of
-- record-keeping, and the reminder of each deadline.
CREATE TABLE drill_marks (
    topic TEXT PRIMARY KEY,
    at    INTEGER NOT NULL
);

CREATE TABLE calendar_feeds (
    id          INTEGER PRIMARY KEY,
    hash        TEXT NOT NULL UNIQUE,
    name        TEXT NOT NULL,
    unannounced INTEGER NOT NULL,
    created_by  TEXT NOT NULL,
    created_at  INTEGER NOT NULL,
    revoked_at  INTEGER NOT NULL DEFAULT 0
);

-- Package corrective

CREATE TABLE corrective_actions (
    id       INTEGER PRIMARY KEY,
    subject  TEXT NOT NULL,
    text     TEXT NOT NULL,
    owner    TEXT NOT NULL,
    due      TEXT NOT NULL, -- a date at the site, as 2027-01-31
    added_by TEXT NOT NULL,
    added_at INTEGER NOT NULL,
    done     INTEGER NOT NULL DEFAULT 0,
    done_by  TEXT NOT NULL DEFAULT '',
    done_at  INTEGER NOT NULL DEFAULT 0,
    note     TEXT NOT NULL DEFAULT ''
);
CREATE INDEX corrective_actions_by_subject ON corrective_actions (subject);
