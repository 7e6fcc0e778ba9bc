package alerts

import (
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// MoveToBack puts the texts of an alert to somebody who has acknowledged it behind those to everybody
// else. An update keeps its place, since an acknowledgment does not show that they have seen that.
func MoveToBack(tx *db.Tx, id ID, contactID string) error {
	type message struct {
		ID   outbox.MessageID
		Kind Kind
		Plan recipientPlan
	}
	messages, err := db.All[message](tx, `
		SELECT message_id, kind, plan FROM alert_messages JOIN messages ON messages.id = message_id
		WHERE alert_id = ? AND open = 1`, id)
	for _, m := range messages {
		if err == nil && (m.Kind == Original || m.Kind == Resend || m.Plan.CopyOfKind == Original) {
			err = outbox.MoveToBack(tx, m.ID, []string{contactID})
		}
	}
	return err
}
