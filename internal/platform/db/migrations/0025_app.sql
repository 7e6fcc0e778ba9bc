-- +goose Up

-- Package enrollment

-- A phone or computer that has the app. Until enrolled_at is set, the row is only an invitation.
CREATE TABLE app_devices (
    id           INTEGER PRIMARY KEY,
    contact_id   TEXT NOT NULL,
    proof        TEXT NOT NULL,
    -- The alert email whose link enrolled it, or 0.
    delivery_id  INTEGER NOT NULL,
    code_hash    TEXT NOT NULL,
    code_expires INTEGER NOT NULL,
    secret_hash  TEXT NOT NULL DEFAULT '',
    kind         TEXT NOT NULL DEFAULT '',
    push_address TEXT NOT NULL DEFAULT '',
    enrolled_at  INTEGER NOT NULL DEFAULT 0,
    approved_by  TEXT NOT NULL DEFAULT '',
    revoked_at   INTEGER NOT NULL DEFAULT 0,
    -- The message that told the owner about it, or 0.
    notice_id    INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX app_devices_by_person ON app_devices (contact_id);
CREATE UNIQUE INDEX app_devices_by_code ON app_devices (code_hash);
CREATE INDEX app_devices_by_notice ON app_devices (notice_id);

-- Package panicbutton

CREATE TABLE panic_presses (
    id              INTEGER PRIMARY KEY,
    device_id       INTEGER NOT NULL,
    -- The app makes one key for each press, and sends it with every retry.
    press_key       TEXT NOT NULL,
    contact_id      TEXT NOT NULL,
    need            TEXT NOT NULL,
    test            INTEGER NOT NULL,
    zones           TEXT NOT NULL,
    room            TEXT NOT NULL,
    location        TEXT NOT NULL,
    pressed_at      INTEGER NOT NULL,
    received_at     INTEGER NOT NULL,
    arrival_id      INTEGER NOT NULL,
    explanation     TEXT NOT NULL,
    -- When dispatch is next alarmed about it, or 0.
    remind_at       INTEGER NOT NULL,
    acknowledged_by TEXT NOT NULL DEFAULT '',
    acknowledged_at INTEGER NOT NULL DEFAULT 0
);
CREATE UNIQUE INDEX panic_presses_by_key ON panic_presses (device_id, press_key);
CREATE INDEX panic_presses_waiting ON panic_presses (test, acknowledged_at);
