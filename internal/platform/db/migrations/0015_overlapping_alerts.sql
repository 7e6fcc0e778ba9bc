-- +goose Up

-- Package outbox

-- The message's place in the order of sending. Its priority is what the channels see.
ALTER TABLE messages ADD COLUMN send_rank INTEGER NOT NULL DEFAULT 0;
-- Set if it is sent even to an address that has had a later message of its series.
ALTER TABLE messages ADD COLUMN required INTEGER NOT NULL DEFAULT 0;
-- When Tocsin was last known to be running with this message in its queue.
ALTER TABLE messages ADD COLUMN running_at INTEGER NOT NULL DEFAULT 0;
-- Set while it waits for dispatch after Tocsin was stopped for a long time.
ALTER TABLE messages ADD COLUMN paused INTEGER NOT NULL DEFAULT 0;
UPDATE messages SET send_rank = priority, running_at = created_at;
UPDATE messages SET running_at = (SELECT MAX(sent_at) FROM deliveries WHERE message_id = messages.id)
WHERE open = 1 AND created_at < (SELECT MAX(sent_at) FROM deliveries WHERE message_id = messages.id);

-- Package alerts

-- Set once the action can never return to the zone.
ALTER TABLE alert_zones ADD COLUMN released INTEGER NOT NULL DEFAULT 0;
-- When the action lost the zone, if that was before the action ended.
ALTER TABLE alert_zones ADD COLUMN ended_at INTEGER NOT NULL DEFAULT 0;
CREATE INDEX alerts_by_end ON alerts (ended_at) WHERE advisory = 0;

-- Deliveries of other messages that also said that this action was in force. Their addresses are owed its end.
CREATE TABLE alert_reminders (
    alert_id    INTEGER NOT NULL REFERENCES alerts (id),
    delivery_id INTEGER NOT NULL,
    PRIMARY KEY (alert_id, delivery_id)
);

-- Package directory

-- Changes that may have brought somebody into the audience of an action, until they have been sent what is in force.
-- Each is one person, one number that has opted in, or a whole generation.
CREATE TABLE roster_changes (
    id         INTEGER PRIMARY KEY,
    contact_id TEXT NOT NULL,
    consent_id INTEGER NOT NULL,
    generation INTEGER NOT NULL,
    done_up_to INTEGER NOT NULL DEFAULT 0 -- the last of the generation's people to have been dealt with
);
