-- +goose Up

-- Where a person's details come from: '' for a file, or 'ldap'.
ALTER TABLE people ADD COLUMN source TEXT NOT NULL DEFAULT '';
-- Set while the other source lists the person too, so that neither removes them alone.
ALTER TABLE people ADD COLUMN shared INTEGER NOT NULL DEFAULT 0;
ALTER TABLE confirmed_rosters ADD COLUMN source TEXT NOT NULL DEFAULT '';

-- Package ldapsync
CREATE TABLE ldap_sync (
    id           INTEGER PRIMARY KEY,
    scheduled_at INTEGER NOT NULL DEFAULT 0, -- the next scheduled sync is counted from here
    ran_at       INTEGER NOT NULL DEFAULT 0,
    ran_by       TEXT NOT NULL DEFAULT '',
    outcome      TEXT NOT NULL DEFAULT '',
    failed       INTEGER NOT NULL DEFAULT 0,
    succeeded_at INTEGER NOT NULL DEFAULT 0
);
