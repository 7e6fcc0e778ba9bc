-- +goose Up

-- Package caprules. It moves the rows of cap_responses here, and adds no more to cap_overtaken.

-- A warning is all the CAP messages about one event. A watched one may still cover a zone.
CREATE TABLE cap_warnings (
    id        INTEGER PRIMARY KEY,
    watched   INTEGER NOT NULL,
    document  TEXT NOT NULL,
    forget_at INTEGER NOT NULL
);
CREATE INDEX cap_warnings_watched ON cap_warnings (watched);
CREATE INDEX cap_warnings_by_age ON cap_warnings (forget_at);

-- The VTEC codes and message names by which a later message finds its warning.
CREATE TABLE cap_warning_keys (
    name       TEXT NOT NULL,
    warning_id INTEGER NOT NULL,
    forget_at  INTEGER NOT NULL,
    PRIMARY KEY (name, warning_id)
);
CREATE INDEX cap_warning_keys_by_warning ON cap_warning_keys (warning_id);
CREATE INDEX cap_warning_keys_by_age ON cap_warning_keys (forget_at);
