-- +goose Up

-- Package subscriptions

-- A browser's push subscription. Its address is also in its owner's choices.devices, which is what audiences read.
CREATE TABLE push_subscriptions (
    address    TEXT PRIMARY KEY,
    contact_id TEXT NOT NULL,
    endpoint   TEXT NOT NULL UNIQUE,
    p256dh     TEXT NOT NULL,
    auth       TEXT NOT NULL,
    name       TEXT NOT NULL,
    service    TEXT NOT NULL,
    added_at   INTEGER NOT NULL
);
CREATE INDEX push_subscriptions_by_person ON push_subscriptions (contact_id);
