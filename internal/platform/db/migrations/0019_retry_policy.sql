-- +goose Up

-- The attempts that failed through a provider's fault.
ALTER TABLE deliveries ADD COLUMN uncounted INTEGER NOT NULL DEFAULT 0;
-- The latest failures as JSON, or '' for none.
ALTER TABLE deliveries ADD COLUMN failures TEXT NOT NULL DEFAULT '';
-- The provider of the latest failure, and its time. The time becomes 0 once that failure is put down to the provider.
ALTER TABLE deliveries ADD COLUMN failed_by TEXT NOT NULL DEFAULT '';
ALTER TABLE deliveries ADD COLUMN failed_at INTEGER NOT NULL DEFAULT 0;
CREATE INDEX deliveries_failed_at ON deliveries (failed_at) WHERE failed_at <> 0;

-- Delivery reports that a standby node received, for the leader to judge the provider by.
CREATE TABLE forwarded_reports (
    id       INTEGER PRIMARY KEY,
    channel  TEXT NOT NULL,
    provider TEXT NOT NULL,
    result   TEXT NOT NULL
);
