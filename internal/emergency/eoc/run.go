package eoc

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/delivery/notices"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// A run is one transaction's work on a callout. It keeps its first database
// error for finish to return, so that the rules can be read without the plumbing.
type run struct {
	*Service
	*Callout
	reader db.Reader
	tx     *db.Tx // nil in a run that only looks
	now    time.Time
	by     string
	err    error

	// asker is whoever is waiting for an answer to their text, call or link,
	// and answer is what we have to say to them.
	asker  string
	answer []string
	// callUps wait until the end, when we know who is called for several things.
	callUps []opening
}

func (s *Service) begin(tx *db.Tx, callout *Callout, by string) *run {
	return &run{Service: s, Callout: callout, reader: tx, tx: tx, now: s.Clock.Now(), by: by}
}

// look returns a run that can word things but change nothing.
func (s *Service) look(callout *Callout) *run {
	return &run{Service: s, Callout: callout, reader: s.DB, now: s.Clock.Now()}
}

func (r *run) finish() error {
	for _, o := range r.callUps {
		r.callUp(o)
	}
	r.check(r.save(r.tx))
	r.tx.Signal(outbox.Failures) // which rings our bell
	r.tx.Signal(Changed)
	return r.err
}

func (r *run) check(err error) {
	r.err = cmp.Or(r.err, err)
}

// Facts is what the journal keeps of anything that happens in a callout. It names people by id.
type Facts struct {
	// Text says what happened, for the activity log.
	Text string `json:"text"`
	// For is the key of the post, relief or request for aid.
	For   string `json:"for,omitempty"`
	Who   string `json:"who,omitempty"`
	From  string `json:"from,omitempty"`
	Cause string `json:"cause,omitempty"`
}

func (r *run) note(event journal.Event, facts Facts) {
	r.check(journal.Append(r.tx, journal.Act{At: r.now, Actor: r.by, Event: event, Subject: r.ID.Subject()}, facts))
}

// tell sends people a notice.
func (r *run) tell(to []string, subject, text string) {
	r.send(notices.Notice{To: to, Subject: subject, Text: text}, "")
}

// answerTo tells one person, in the answer that they are waiting for if there is one.
func (r *run) answerTo(who, subject, text string) {
	if who == r.asker {
		r.answer = append(r.answer, text)
		return
	}
	r.tell([]string{who}, subject, text)
}

// send queues a notice. asksFor is the key of the opening that it calls somebody up for, if it does.
func (r *run) send(n notices.Notice, asksFor string) outbox.MessageID {
	n.Drill, n.Series = r.Drill, outbox.Series(r.ID.Subject())
	if r.Config.PublicURL != "" && r.Open() && (asksFor != "" || isSubset(n.To, r.onTheWay())) {
		n.Link = "Answer, or check in and out, here:"
	}
	id, err := r.Notices.Send(r.tx, n)
	r.check(err)
	if id == 0 {
		return 0
	}
	var who string
	if asksFor != "" {
		who = n.To[0]
	}
	r.check(r.tx.Exec(`INSERT INTO callout_messages (message_id, callout_id, opening, contact_id) VALUES (?, ?, ?, ?)`,
		id, r.ID, asksFor, who))
	return id
}

func isSubset(some, all []string) bool {
	return !slices.ContainsFunc(some, func(id string) bool { return !slices.Contains(all, id) })
}

func (r *run) alarm(about, text string) {
	r.check(r.Alarms.Raise(r.tx, r.topic(about), text, r.Drill))
}

func (r *run) clearAlarm(about string) {
	r.check(r.Alarms.Clear(r.tx, r.topic(about)))
}

func (r *run) topic(about string) alarms.Topic {
	return alarms.Topic(fmt.Sprintf("%s/%s", r.ID.Subject(), about))
}

func (r *run) person(id string) (contacts.Person, bool) {
	person, found, err := r.Notices.Find(r.reader, id)
	r.check(err)
	return person, found
}

// known refuses an id that names nobody.
func (r *run) known(id string) error {
	if _, found := r.person(id); !found && r.err == nil {
		return usererr.Invalid.Errorf("nobody has the id %q: use a contact id from the roster, or a partner's from the settings", id)
	}
	return nil
}

func (r *run) name(id string) string {
	person, _ := r.person(id)
	return cmp.Or(person.Name, id)
}

// clockTime writes a time on the site's 24-hour clock, with the date if it is not today.
func (r *run) clockTime(t time.Time) string {
	local := t.In(r.Config.Location)
	if local.Format(time.DateOnly) == r.now.In(r.Config.Location).Format(time.DateOnly) {
		return local.Format("15:04")
	}
	return local.Format("01/02 15:04")
}

// sentences joins the parts that are not empty, ending each with a full stop if it has none.
func sentences(parts ...string) string {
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
