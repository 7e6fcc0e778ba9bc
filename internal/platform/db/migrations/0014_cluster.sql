-- +goose Up

-- Package feeds

-- Only the sender polls, and every node is asked how that is going.
CREATE TABLE feed_health (
    name     TEXT PRIMARY KEY,
    document TEXT NOT NULL
);
