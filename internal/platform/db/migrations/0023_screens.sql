-- +goose Up

-- Package screens

CREATE TABLE screens (
    id      INTEGER PRIMARY KEY,
    name    TEXT NOT NULL,
    zone    TEXT NOT NULL,
    -- The latest check-in, or 0 for none.
    seen_at INTEGER NOT NULL DEFAULT 0,
    UNIQUE (zone, name)
);
