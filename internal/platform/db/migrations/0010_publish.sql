-- +goose Up

-- Package publish

-- Each CAP message, kept as it was written so that no later change of settings or wording alters it.
CREATE TABLE bulletins (
    id         INTEGER PRIMARY KEY,
    identifier TEXT NOT NULL UNIQUE,
    alert_id   INTEGER NOT NULL REFERENCES alerts (id),
    sent_at    INTEGER NOT NULL,
    zones      TEXT NOT NULL,
    lineage    TEXT NOT NULL, -- CAP references to all that it supersedes, and then to itself
    blurbs     TEXT NOT NULL, -- its entry in a feed, in each language
    document   TEXT NOT NULL,
    superseded INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX bulletins_by_alert ON bulletins (alert_id, id);

-- A message to a webhook, until we have seen how it ended.
CREATE TABLE webhook_posts (
    message_id INTEGER PRIMARY KEY REFERENCES messages (id),
    hook       TEXT NOT NULL,
    alert_id   INTEGER NOT NULL REFERENCES alerts (id),
    ending     INTEGER NOT NULL,
    drill      INTEGER NOT NULL,
    check_at   INTEGER NOT NULL,
    alarmed    INTEGER NOT NULL DEFAULT 0
);
