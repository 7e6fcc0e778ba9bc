package eoc

import (
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
)

// ID numbers callouts.
type ID int64

// Subject returns the callout's name in the journal.
func (id ID) Subject() journal.Subject { return journal.About("callout", id) }

// DirectorPost is the id of the position that carries the director's authority.
const DirectorPost = "director"

// A Callout is one activation of the EOC, from the first call to closing. At most one is open at a time. It is
// stored as JSON, so never change or remove a JSON name.
type Callout struct {
	ID        ID              `json:"id"`
	Level     protocols.Level `json:"level"`
	Reason    string          `json:"reason"`
	Drill     bool            `json:"drill,omitempty"`
	Location  string          `json:"location"`
	StartedBy string          `json:"started_by"`
	StartedAt time.Time       `json:"started_at"`
	// Trigger is the alert that started the callout. It is cleared once there is another reason for the EOC to be open.
	Trigger     alerts.ID `json:"trigger,omitempty"`
	ActivatedAt time.Time `json:"activated_at,omitzero"`
	ClosedBy    string    `json:"closed_by,omitempty"`
	ClosedAt    time.Time `json:"closed_at,omitzero"`

	Posts []*Post `json:"posts"`
	// Designee shares the Director's authority.
	Designee      string          `json:"designee,omitempty"`
	Visits        []*Visit        `json:"visits,omitempty"`
	BriefingDue   time.Time       `json:"briefing_due,omitzero"`
	Periods       []*Period       `json:"periods,omitempty"`
	Proclamations []*Proclamation `json:"proclamations,omitempty"`
	Aid           []*AidRequest   `json:"aid,omitempty"`
	// Standby is what the neighbors were last told to stand by for.
	Standby string `json:"standby,omitempty"`
	// CodesUsed counts the reply letters given out.
	CodesUsed int `json:"codes_used"`
}

// A Search is a line of succession being called, with its reply code and the current attempt.
type Search struct {
	*protocols.Succession
	// Code is the letter that people add to a reply to say which search it answers.
	Code string `json:"code"`
	Turn Turn   `json:"turn,omitzero"`
}

// A Turn is the attempt to reach whoever a search is waiting for.
type Turn struct {
	// Message is the call-up on Channel, the best way to reach them. If it cannot be delivered, the line moves on.
	Message outbox.MessageID `json:"message"`
	Channel notify.Kind      `json:"channel"`
	// CallAt is when to phone them, or zero once that is done.
	CallAt time.Time `json:"ring_at,omitzero"`
}

// A Post is a position in this callout.
type Post struct {
	ID    string `json:"id"`
	Title string `json:"title"`
	// Search is nil while the level does not call for the post.
	Search *Search   `json:"search,omitempty"`
	ETA    time.Time `json:"eta,omitzero"`
	// Offer is a senior who accepted late, and may be given the post by a transfer.
	Offer string `json:"offer,omitempty"`
	// Relief looks for the next shift's holder.
	Relief  *Search   `json:"relief,omitempty"`
	Tenures []*Tenure `json:"tenures,omitempty"`
}

// A Tenure is one person's time in a post.
type Tenure struct {
	Who   string    `json:"who"`
	From  time.Time `json:"from"`
	Until time.Time `json:"until,omitzero"`
}

// A Visit is one person's time in the EOC.
type Visit struct {
	Who      string    `json:"who"`
	Location string    `json:"location"`
	In       time.Time `json:"in"`
	Out      time.Time `json:"out,omitzero"`
}

// A Proclamation is a campus state of emergency.
type Proclamation struct {
	Text    string    `json:"text"`
	By      string    `json:"by"`
	At      time.Time `json:"at"`
	EndedBy string    `json:"ended_by,omitempty"`
	EndedAt time.Time `json:"ended_at,omitzero"`
}

// Holder returns who holds the post, or "".
func (p *Post) Holder() string {
	if p == nil || p.Search == nil {
		return ""
	}
	return p.Search.Holder()
}

// Open reports whether the EOC has yet to close.
func (c *Callout) Open() bool { return c.ClosedAt.IsZero() }

func (c *Callout) post(id string) *Post {
	return find(c.Posts, func(p *Post) bool { return p.ID == id })
}

// visit returns the current visit of someone who is checked in, or nil.
func (c *Callout) visit(who string) *Visit {
	return find(c.Visits, func(v *Visit) bool { return v.Who == who && v.Out.IsZero() })
}

// proclamation returns the proclamation in effect, or nil.
func (c *Callout) proclamation() *Proclamation {
	return find(c.Proclamations, func(p *Proclamation) bool { return p.EndedAt.IsZero() })
}

func find[T any](all []*T, match func(*T) bool) *T {
	if i := slices.IndexFunc(all, match); i >= 0 {
		return all[i]
	}
	return nil
}

// A contactSet is an ordered list of contact ids without duplicates.
type contactSet []string

func (g contactSet) with(ids ...string) contactSet {
	for _, id := range ids {
		if id != "" && !slices.Contains(g, id) {
			g = append(g, id)
		}
	}
	return g
}

func (c *Callout) present() (present contactSet) {
	for _, visit := range c.Visits {
		if visit.Out.IsZero() {
			present = present.with(visit.Who)
		}
	}
	return present
}

// staff is whoever holds a post or is in the EOC.
func (c *Callout) staff() contactSet {
	staff := c.present()
	for _, post := range c.Posts {
		staff = staff.with(post.Holder())
	}
	return staff
}

// staffAndExpected returns the staff and everyone who may still arrive: a relief, a senior who was offered a
// transfer, and those who were called for a post and have not declined.
func (c *Callout) staffAndExpected() contactSet {
	all := c.staff()
	for _, post := range c.Posts {
		all = all.with(post.Offer).with(post.Search.expected()...).with(post.Relief.expected()...)
	}
	return all
}

// expected returns those who have accepted or, while the search is open, have yet to answer.
func (s *Search) expected() (expected contactSet) {
	if s == nil {
		return nil
	}
	for _, c := range s.Line {
		if c.Units > 0 || s.Short() > 0 && (c.Status == protocols.Called || c.Status == protocols.NoAnswer) {
			expected = expected.with(c.ID)
		}
	}
	return expected
}

func load(r db.Reader, id ID) (*Callout, error) {
	callout, found, err := db.Find[Callout](r, `SELECT document FROM callouts WHERE id = ?`, id)
	if err == nil && !found {
		return nil, usererr.NotFound.Errorf("there is no callout %d: take the id from the list of callouts", id)
	}
	return &callout, err
}

// latestCallout returns the open callout, or else the last to close, or else nil.
func latestCallout(r db.Reader) (*Callout, error) {
	callout, found, err := db.Find[Callout](r, `SELECT document FROM callouts ORDER BY id DESC LIMIT 1`)
	if err != nil || !found {
		return nil, err
	}
	return &callout, nil
}

// openCallout returns the open callout, or nil.
func openCallout(r db.Reader) (*Callout, error) {
	callout, err := latestCallout(r)
	if callout == nil || !callout.Open() {
		return nil, err
	}
	return callout, nil
}

func (c *Callout) save(tx *db.Tx) error {
	return tx.Exec(`
		INSERT INTO callouts (id, closed_at, due_at, document) VALUES (?, ?, ?, ?)
		ON CONFLICT (id) DO UPDATE SET closed_at = excluded.closed_at, due_at = excluded.due_at, document = excluded.document`,
		c.ID, c.ClosedAt, c.nextTimer(), *c)
}
