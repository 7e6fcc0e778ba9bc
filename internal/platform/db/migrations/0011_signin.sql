-- +goose Up

-- Packages auth and accounts. An empty site is every site, and a time of 0 is never.

ALTER TABLE tokens ADD COLUMN site TEXT NOT NULL DEFAULT '';
ALTER TABLE tokens ADD COLUMN expires_at INTEGER NOT NULL DEFAULT 0;

ALTER TABLE accounts ADD COLUMN site TEXT NOT NULL DEFAULT '';
ALTER TABLE accounts ADD COLUMN expires_at INTEGER NOT NULL DEFAULT 0;
-- What the identity provider calls one of its users. A local account has none.
ALTER TABLE accounts ADD COLUMN handle TEXT NOT NULL DEFAULT '';

ALTER TABLE sessions ADD COLUMN ends_at INTEGER NOT NULL DEFAULT 0;
