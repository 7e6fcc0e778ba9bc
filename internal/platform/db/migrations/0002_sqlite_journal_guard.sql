-- +goose Up

-- Triggers have no portable form, so these stand apart from the tables. They
-- stop a slip of the hand; the hash chain is what exposes a deliberate edit.

-- +goose StatementBegin
CREATE TRIGGER journal_is_never_edited BEFORE UPDATE ON journal
BEGIN
    SELECT RAISE(ABORT, 'the journal is append-only: correct an entry with a later one');
END;
-- +goose StatementEnd

-- +goose StatementBegin
CREATE TRIGGER journal_is_never_cut BEFORE DELETE ON journal
BEGIN
    SELECT RAISE(ABORT, 'the journal is append-only: correct an entry with a later one');
END;
-- +goose StatementEnd
