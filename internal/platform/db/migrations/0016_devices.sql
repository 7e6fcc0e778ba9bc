-- +goose Up

-- Package directory

-- The addresses that a person has registered, each for one channel.
ALTER TABLE choices ADD COLUMN devices TEXT NOT NULL DEFAULT 'null';

-- How many devices the people of each cohort have on each channel. A cohort with none needs no row.
CREATE TABLE cohort_devices (
    generation INTEGER NOT NULL,
    zones      TEXT NOT NULL,
    language   TEXT NOT NULL,
    channel    TEXT NOT NULL,
    devices    INTEGER NOT NULL,
    PRIMARY KEY (generation, zones, language, channel)
);
