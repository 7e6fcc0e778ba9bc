-- +goose Up

-- These stop a slip of the hand; the hash chain is what exposes a deliberate edit.

-- +goose StatementBegin
CREATE FUNCTION refuse_journal_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION 'the journal is append-only: correct an entry with a later one';
END
$$;
-- +goose StatementEnd

CREATE TRIGGER journal_is_never_edited BEFORE UPDATE ON journal EXECUTE FUNCTION refuse_journal_change();
CREATE TRIGGER journal_is_never_cut BEFORE DELETE OR TRUNCATE ON journal EXECUTE FUNCTION refuse_journal_change();

-- Package db. One row: the latest node to be the sender. It belongs to this server, and is never copied.
CREATE TABLE sender (
    term         INTEGER NOT NULL,
    lease_millis INTEGER NOT NULL, -- how long it may go on sending after it loses the lock; 0 once it has resigned
    node         TEXT NOT NULL,
    since        INTEGER NOT NULL
);
INSERT INTO sender (term, lease_millis, node, since) VALUES (0, 0, '', 0);
