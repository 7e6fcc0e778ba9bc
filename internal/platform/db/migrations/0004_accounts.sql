-- +goose Up

-- Package accounts

CREATE TABLE accounts (
    login         TEXT PRIMARY KEY,
    name          TEXT NOT NULL,
    role          TEXT NOT NULL,
    contact_id    TEXT NOT NULL,
    disabled      INTEGER NOT NULL DEFAULT 0,
    password_hash TEXT NOT NULL,
    totp_secret   TEXT NOT NULL DEFAULT '',
    totp_step     INTEGER NOT NULL DEFAULT 0, -- the last whose code was used
    created_at    INTEGER NOT NULL
);

CREATE TABLE sessions (
    hash    TEXT PRIMARY KEY,
    login   TEXT NOT NULL REFERENCES accounts (login),
    seen_at INTEGER NOT NULL
);

-- Browsers from which an account has signed in.
CREATE TABLE devices (
    hash    TEXT NOT NULL,
    login   TEXT NOT NULL REFERENCES accounts (login),
    seen_at INTEGER NOT NULL,
    PRIMARY KEY (hash, login)
);
