package alerts

import (
	"cmp"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
	"github.com/tocsin/tocsin/templates"
)

const (
	// recentPeriod is how long a message stays in a PersonalView once its alert is not in force.
	recentPeriod = 24 * time.Hour
	maxUpdates   = 20
)

// A PersonalView is what one person should see now.
type PersonalView struct {
	// Current is their instruction or, if they have none, a recent release or advisory. It is nil if there is neither.
	Current *PersonalMessage `json:"current,omitempty"`
	// Also names the other live actions that they must know of.
	Also string `json:"also,omitempty"`
	// Updates is the other messages that are still true for them, newest first.
	Updates []PersonalMessage `json:"updates,omitempty"`
	// Silent is set while they may be hiding.
	Silent bool `json:"silent"`
	// OffSite is set for a guardian, who is given no instruction and is not asked whether they are safe.
	OffSite bool `json:"off_site,omitempty"`
}

// promote moves an update to Current, unless there is an instruction or headline is negative. It then limits the rest.
func (v *PersonalView) promote(headline int) {
	if v.Current == nil && headline >= 0 {
		v.Current = new(v.Updates[headline])
		v.Updates = slices.Delete(v.Updates, headline, headline+1)
	}
	v.Updates = v.Updates[:min(len(v.Updates), maxUpdates)]
}

// A PersonalMessage is one message, worded for one person.
type PersonalMessage struct {
	Alert ID `json:"alert,string"`
	// Action is set only on an instruction that is in force.
	Action protocols.Action `json:"action,omitempty"`
	Drill  bool             `json:"drill,omitempty"`
	Text   string           `json:"text"`
	SentAt time.Time        `json:"sent_at"`
}

// A Snapshot holds what is in force and the recent messages, so that many people's views cost one set of reads.
// It is safe for concurrent use.
type Snapshot struct {
	site        Site
	reader      db.Reader
	now         time.Time
	situation   *inforce.Situation
	library     *templates.Library
	messages    []snapshotMessage // newest first
	toGuardians []guardianMessage // newest first
	// views maps everything that a view depends on to the function that makes it, once.
	views sync.Map
}

type snapshotMessage struct {
	storedMessage
	id    outbox.MessageID
	alert Alert
}

// Snapshot reads the actions in force and the alerts that have had a recent message.
func (g Gate) Snapshot(r db.Reader) (*Snapshot, error) {
	const newest = `SELECT COALESCE(MAX(message_id), 0) FROM alert_messages`
	for {
		before, err := db.One[outbox.MessageID](r, newest)
		if err != nil {
			return nil, err
		}
		s := &Snapshot{site: g.Site, reader: r, now: g.Clock.Now()}
		if err := s.load(); err != nil {
			return nil, err
		}
		// Every decision adds a message, so with none added the reads agree with each other.
		if after, err := db.One[outbox.MessageID](r, newest); err != nil || after == before {
			return s, err
		}
	}
}

func (s *Snapshot) load() (err error) {
	since := s.now.Add(-recentPeriod)
	if s.situation, err = situationSince(s.reader, s.site.Zones, s.now, since); err != nil {
		return err
	}
	if s.library, err = s.site.Templates.Library(s.reader); err != nil {
		return err
	}
	recent, err := loadAll(s.reader, `
		WHERE state = 'active' AND advisory = 0 OR id IN (SELECT alert_id FROM alert_messages WHERE sent_at > ?)`, since)
	if err != nil {
		return err
	}
	type row struct {
		ID       outbox.MessageID
		Kind     Kind
		Wordings []templates.Wording
		Plan     recipientPlan
		SentAt   time.Time
	}
	for _, alert := range recent {
		rows, err := db.All[row](s.reader, `
			SELECT message_id, kind, wordings, plan, sent_at FROM alert_messages WHERE alert_id = ? AND `+notCopy, alert.ID)
		if err != nil {
			return err
		}
		for _, m := range rows {
			stored := storedMessage{Alert: alert.ID, Kind: m.Kind, Wordings: m.Wordings, Plan: m.Plan, SentAt: m.SentAt}
			s.messages = append(s.messages, snapshotMessage{stored, m.ID, alert})
		}
	}
	slices.SortFunc(s.messages, func(a, b snapshotMessage) int { return cmp.Compare(b.id, a.id) })
	return s.loadGuardianMessages()
}

// For returns a person's view in a language. The result is shared, so the caller must not change it.
func (s *Snapshot) For(person contacts.Person, language string) (PersonalView, error) {
	if !slices.Contains(s.library.Languages(), language) {
		language = "en"
	}
	if person.Role != contacts.OnSite {
		return s.forOffSite(person, language)
	}
	return s.once(fmt.Sprintf("%q %q %s", person.Zones, person.Groups, language), viewBuilder{s, person, language}.build)
}

func (s *Snapshot) once(key string, build func() (PersonalView, error)) (PersonalView, error) {
	view, found := s.views.Load(key)
	if !found {
		view, _ = s.views.LoadOrStore(key, sync.OnceValues(build))
	}
	return view.(func() (PersonalView, error))()
}

// A viewBuilder asks the gate's rules what each message would say to one person if it were sent now.
type viewBuilder struct {
	*Snapshot
	person   contacts.Person
	language string
}

func (b viewBuilder) build() (view PersonalView, err error) {
	zones := b.person.Zones
	view.Silent = !b.situation.MayRing(zones)
	current, _, instructed := b.situation.Instruction(zones)
	if !instructed {
		current, instructed = b.situation.DrillFor(zones)
	}
	headline, latestUpdate := -1, -1
	for _, m := range b.messages {
		if m.Kind == Original && m.Alert == ID(current.ID) {
			view.Current = b.instruction(m, current)
			continue
		}
		text, err := b.news(m)
		if err != nil {
			return view, err
		}
		if text == "" {
			continue
		}
		if latestUpdate < 0 && m.Kind == Update && m.Alert == ID(current.ID) {
			latestUpdate = len(view.Updates)
		}
		// People wait in a locked room until it is opened, so later news must not take the place of that release.
		releasesLockdown := m.Kind.ends() && m.alert.Chain.Silent() && !m.alert.Drill && view.Silent
		if headline < 0 && b.now.Sub(m.SentAt) < b.site.Lifetime || releasesLockdown && view.Current == nil && !instructed {
			headline = len(view.Updates)
			instructed = instructed || releasesLockdown
		}
		view.Updates = append(view.Updates, PersonalMessage{Alert: m.Alert, Drill: m.alert.Drill, Text: text, SentAt: m.SentAt})
	}
	if current.Updated {
		b.leadWithUpdate(&view, latestUpdate)
	}
	view.promote(headline)
	view.Also = b.otherActions(current.ID)
	return view, nil
}

// leadWithUpdate puts an update in the place of an instruction that sent people somewhere, since it may say not to go there.
func (b viewBuilder) leadWithUpdate(view *PersonalView, index int) {
	if view.Current == nil || index < 0 {
		return
	}
	original, update := *view.Current, view.Updates[index]
	view.Current.Text, view.Current.SentAt = update.Text, update.SentAt
	original.Action, original.Text = "", b.library.Earlier(b.language, original.Text)
	view.Updates = append(slices.Delete(view.Updates, index, index+1), original)
}

func (b viewBuilder) judge(m inforce.Message) inforce.Verdict {
	return b.situation.Judge(m, inforce.Recipient{Channel: notify.Email, Zones: b.person.Zones})
}

// remind words a verdict as a call would, in plain sentences with no limit on length.
func (b viewBuilder) remind(verdict inforce.Verdict) string {
	return b.library.Remind(notify.Voice, notify.Content{Language: b.language}, b.site.reminder(b.situation, verdict)).Text
}

// instruction uses the alert's own words, unless they name a place where it has ended or a destination that may be unsafe.
func (b viewBuilder) instruction(m snapshotMessage, action inforce.Action) *PersonalMessage {
	shown := &PersonalMessage{Alert: m.Alert, Action: action.Chain.Final(), Drill: action.Drill, SentAt: m.SentAt}
	if action.Chain.Silent() {
		shown.Action = protocols.Lockdown
	}
	stillTrue := m.alert.HasLostNoZone() && slices.Equal(action.Chain, b.situation.WithoutStaleDestination(action))
	if stillTrue || action.Drill { // a reminder has no drill label
		shown.Text = cmp.Or(wordingIn(m.Wordings, b.language), m.alert.Text)
	} else {
		shown.Text = b.remind(inforce.Verdict{First: []inforce.Action{action}, Sites: b.situation.Sites(b.person.Zones)})
	}
	return shown
}

// otherActions names the live actions that concern a person besides their instruction, and the places to stay away from.
func (b viewBuilder) otherActions(current inforce.ID) string {
	standing := b.judge(inforce.Message{})
	verdict := inforce.Verdict{StayAway: standing.StayAway, Sites: standing.Sites}
	for _, action := range b.situation.LiveAt(b.person.Zones) {
		concerns, _ := b.situation.Concerns(action.ID, b.person.Zones)
		if action.ID != current && (concerns || action.Chain.Silent()) {
			verdict.Also = append(verdict.Also, action)
		}
	}
	return b.remind(verdict)
}

// news returns the words of a message that is not an instruction, or "" if it is not for this person or is no longer true.
func (b viewBuilder) news(m snapshotMessage) (string, error) {
	includes := func(audience directory.Audience) bool { return audience.Includes(b.person) }
	switch {
	case m.Kind == Original && !m.alert.Advisory(), !includes(m.alert.Audience) && !slices.ContainsFunc(m.Plan.Audiences, includes):
		return "", nil
	case m.alert.Advisory() && m.alert.State != Active && !m.Kind.ends():
		return "", nil
	}
	verdict := b.judge(describeMessage(m.alert, m.storedMessage))
	if verdict.Decision != inforce.Send {
		return "", nil
	}
	if !m.Kind.ends() || m.alert.Drill || len(m.Plan.NamedZones) == 0 {
		return wordingIn(m.Wordings, b.language), nil
	}
	draft := endingWords{b.site, m.alert, m.Kind, m.Plan, b.situation}.forRecipient(verdict)
	ending, err := b.site.render(b.reader, m.alert, draft, FreeText{})
	return wordingIn(ending.Wordings, b.language), err
}

// wordingIn falls back to English, which is first.
func wordingIn(wordings []templates.Wording, language string) string {
	if len(wordings) == 0 {
		return ""
	}
	i := slices.IndexFunc(wordings, func(w templates.Wording) bool { return w.Language == language })
	return wordings[max(i, 0)].Text
}
