package eoc

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/delivery/notices"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// A runner applies the EOC's rules to one callout within one transaction. It keeps the first database error for
// finish to return, so that the rules need no error checks.
type runner struct {
	*Service
	*Callout
	reader db.Reader
	tx     *db.Tx // nil in a read-only runner
	now    time.Time
	by     string
	err    error

	// respondent is the person whose text, keypress or link is being handled, and replyParts is the reply to them.
	respondent string
	replyParts []string
	// pendingCallUps are sent by finish, once it is known who is being called for more than one opening.
	pendingCallUps []opening
}

func (s *Service) newRunner(tx *db.Tx, callout *Callout, by string) *runner {
	return &runner{Service: s, Callout: callout, reader: tx, tx: tx, now: s.Clock.Now(), by: by}
}

// readOnlyRunner returns a runner that can build text and views, but cannot write.
func (s *Service) readOnlyRunner(callout *Callout) *runner {
	return &runner{Service: s, Callout: callout, reader: s.DB, now: s.Clock.Now()}
}

func (r *runner) finish() error {
	for _, o := range r.pendingCallUps {
		r.callUp(o)
	}
	r.keepError(r.save(r.tx))
	r.tx.Signal(outbox.Failures) // wakes Run, which waits on this signal
	r.tx.Signal(Changed)
	return r.err
}

func (r *runner) keepError(err error) {
	r.err = cmp.Or(r.err, err)
}

// situation returns what is in force now.
func (r *runner) situation() *inforce.Situation {
	situation, err := alerts.Situation(r.reader, r.Config.Tree, r.now)
	r.keepError(err)
	return situation
}

// Facts is the payload of a callout's journal entries. It identifies people by contact id.
type Facts struct {
	// Text says what happened, for the activity log.
	Text string `json:"text"`
	// For is the key of the post, relief or request for aid.
	For   string `json:"for,omitempty"`
	Who   string `json:"who,omitempty"`
	From  string `json:"from,omitempty"`
	Cause string `json:"cause,omitempty"`
}

func (r *runner) record(event journal.Event, facts Facts) {
	r.keepError(journal.Append(r.tx, journal.Act{At: r.now, Actor: r.by, Event: event, Subject: r.ID.Subject()}, facts))
}

// sendNotice sends people a notice.
func (r *runner) sendNotice(to []string, subject, text string) {
	r.send(notices.Notice{To: to, Subject: subject, Text: text}, "")
}

// replyOrNotify adds text to the reply if who is the respondent, and otherwise sends them a notice.
func (r *runner) replyOrNotify(who, subject, text string) {
	if who == r.respondent {
		r.replyParts = append(r.replyParts, text)
		return
	}
	r.sendNotice([]string{who}, subject, text)
}

// send queues a notice. For a call-up, openingKey identifies the opening. Otherwise it is "".
func (r *runner) send(n notices.Notice, openingKey string) outbox.MessageID {
	n.Drill, n.Series = r.Drill, outbox.Series(r.ID.Subject())
	if r.Config.PublicURL != "" && r.Open() && (openingKey != "" || isSubset(n.To, r.staffAndExpected())) {
		n.Link = "Answer, or check in and out, here:"
	}
	id, err := r.Notices.Send(r.tx, n)
	r.keepError(err)
	if id == 0 {
		return 0
	}
	var who string
	if openingKey != "" {
		who = n.To[0]
	}
	r.keepError(r.tx.Exec(`INSERT INTO callout_messages (message_id, callout_id, opening, contact_id) VALUES (?, ?, ?, ?)`,
		id, r.ID, openingKey, who))
	return id
}

func isSubset(some, all []string) bool {
	return !slices.ContainsFunc(some, func(id string) bool { return !slices.Contains(all, id) })
}

func (r *runner) raiseAlarm(about, text string) {
	r.keepError(r.Alarms.Raise(r.tx, r.alarmTopic(about), text, r.Drill))
}

func (r *runner) clearAlarm(about string) {
	r.keepError(r.Alarms.Clear(r.tx, r.alarmTopic(about)))
}

func (r *runner) alarmTopic(about string) alarms.Topic {
	return alarms.Topic(fmt.Sprintf("%s/%s", r.ID.Subject(), about))
}

func (r *runner) person(id string) (contacts.Person, bool) {
	person, found, err := r.Notices.Find(r.reader, id)
	r.keepError(err)
	return person, found
}

// requireKnown returns an error if no contact or partner has the id.
func (r *runner) requireKnown(id string) error {
	if _, found := r.person(id); !found && r.err == nil {
		return usererr.Invalid.Errorf("nobody has the id %q: use a contact id from the roster, or a partner's from the settings", id)
	}
	return nil
}

func (r *runner) name(id string) string {
	person, _ := r.person(id)
	return cmp.Or(person.Name, id)
}

// formatTime writes a time on the site's 24-hour clock, with the date if it is not today.
func (r *runner) formatTime(t time.Time) string {
	local := t.In(r.Config.Location)
	if local.Format(time.DateOnly) == r.now.In(r.Config.Location).Format(time.DateOnly) {
		return local.Format("15:04")
	}
	return local.Format("01/02 15:04")
}

// joinSentences joins the parts that are not empty, and ends each with a period if it has no punctuation.
func joinSentences(parts ...string) string {
	var ended []string
	for _, part := range parts {
		switch {
		case part == "":
		case strings.ContainsAny(part[len(part)-1:], ".!?"):
			ended = append(ended, part)
		default:
			ended = append(ended, part+".")
		}
	}
	return strings.Join(ended, " ")
}
