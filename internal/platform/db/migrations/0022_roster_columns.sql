-- +goose Up

-- Package rosterimport

-- The corrections that admins have saved to how a roster's columns are read. [roster.columns] in the settings beats them.
CREATE TABLE roster_columns (
    header TEXT PRIMARY KEY,
    field  TEXT NOT NULL
);

-- How the columns of the watched file were read, the last time that it was.
ALTER TABLE roster_watch ADD COLUMN column_report TEXT NOT NULL DEFAULT '{}';
