package replies

import (
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
)

// An Acknowledgment is the first time that one person acknowledged an alert.
type Acknowledgment struct {
	Person string
	At     time.Time
	Source Source
}

// EachAcknowledgment visits one for each person who acknowledged an alert.
func EachAcknowledgment(r db.Reader, alert int64, visit func(Acknowledgment)) error {
	var previous string
	first := func(a Acknowledgment) error {
		if a.Person != previous {
			visit(a)
		}
		previous = a.Person
		return nil
	}
	return db.Each(r, first, `
		SELECT person, at, source FROM credits JOIN replies ON replies.id = reply_id
		WHERE alert_id = ? AND acknowledges = 1 ORDER BY person, reply_id`, alert)
}

// RequestsForHelp returns an alert's requests for help, handled or not, oldest first.
func RequestsForHelp(r db.Reader, alert int64) ([]Reply, error) {
	return db.All[Reply](r,
		selectReplies+`WHERE needs_help = 1 AND id IN (SELECT reply_id FROM credits WHERE alert_id = ?) ORDER BY id`, alert)
}

// ToAlert returns up to limit of the replies to an alert that follow the given one.
func ToAlert(r db.Reader, alert int64, after ID, limit int) ([]Reply, error) {
	return db.All[Reply](r, selectReplies+`
		WHERE id IN (SELECT DISTINCT reply_id FROM credits WHERE reply_id > ? AND alert_id + 0 = ? ORDER BY reply_id LIMIT ?)
		ORDER BY id`, after, alert, limit) // "+ 0" makes the planner use credits_by_reply, which needs no sort
}
