package api

import (
	"math"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
)

// Sent says that a message is stored and on its way.
type Sent struct {
	ID       string   `json:"id" doc:"The alert's id"`
	Text     string   `json:"text"`
	Warnings []string `json:"warnings"`
}

func viewSent(sent alerts.Sent, err error) (Sent, error) {
	return Sent{ID: formatID(sent.Alert), Text: sent.Text, Warnings: orEmpty(sent.Warnings)}, err
}

// Preview is what an alert would say and do.
type Preview struct {
	Text       string         `json:"text"`
	Words      int            `json:"words"`
	Seconds    float64        `json:"seconds"`
	Points     int            `json:"points"`
	Recipients int            `json:"recipients"`
	Versions   []Version      `json:"versions"`
	Channels   []Workload     `json:"channels"`
	Forecast   *ReachForecast `json:"forecast,omitempty" doc:"Absent if it goes to nobody's own address, and for an ending"`
	Warnings   []string       `json:"warnings"`
	Objections []string       `json:"objections" doc:"Why it would be refused as it stands"`

	Outcomes      []ZoneOutcome `json:"outcomes" doc:"What would be in force afterward, outer zones first. An advisory has none"`
	Inner         []InnerAlert  `json:"inner" doc:"The actions inside the zones that stay in force unless they are in replace"`
	NeedsDirector string        `json:"needs_director,omitempty" doc:"Why what is in force keeps this token from sending it"`

	Guardians GuardianPreview `json:"guardians,omitzero" doc:"Left out if the audience has no guardians"`
}

// GuardianPreview is what guardians would be told. They are in no other count.
type GuardianPreview struct {
	Count    int       `json:"count"`
	Included bool      `json:"included" doc:"If false, they are left out"`
	Text     string    `json:"text,omitempty"`
	Versions []Version `json:"versions,omitempty"`
}

func viewVersions(versions []outbox.Version) []Version {
	return mapSlice(versions, func(v outbox.Version) Version { return viewVersion(v.Channel, v.Content) })
}

func viewGuardians(g alerts.GuardianPreview) GuardianPreview {
	if g.Count == 0 {
		return GuardianPreview{}
	}
	return GuardianPreview{g.Count, g.Included, g.Text, viewVersions(g.Versions)}
}

// Version is the exact words for one channel and language.
type Version struct {
	Channel  notify.Kind `json:"channel"`
	Language string      `json:"language"`
	Subject  string      `json:"subject,omitempty"`
	Text     string      `json:"text"`
}

// Workload is one channel's share of the work.
type Workload struct {
	Channel  notify.Kind `json:"channel"`
	Messages int         `json:"messages"`
	Seconds  int         `json:"seconds" doc:"How long sending takes at the channel's allowance, or 0 if it has none"`
	Segments int         `json:"segments,omitempty" doc:"The total for all the texts, with whatever is added to them"`
	Withheld int         `json:"withheld,omitempty" doc:"Further addresses that it is kept from, such as phones that must not ring"`
	Variants []Variant   `json:"variants,omitempty" doc:"Those of the messages that differ from the preview's versions"`
}

// Variant is the wording that some recipients get because of what is in force.
type Variant struct {
	Recipients     string    `json:"recipients" doc:"Who they are, in words"`
	OwnInstruction bool      `json:"own_instruction" doc:"They have a different instruction, which comes first"`
	Messages       int       `json:"messages"`
	Versions       []Version `json:"versions"`
}

func viewVersion(channel notify.Kind, content notify.Content) Version {
	return Version{channel, content.Language, content.Subject, outbox.WithLink(content, "(their own link)").Text}
}

func viewWorkload(l alerts.Workload) Workload {
	viewVariant := func(v alerts.Variant) Variant {
		versions := mapSlice(v.Contents, func(c notify.Content) Version { return viewVersion(l.Channel, c) })
		return Variant{v.Recipients, v.OwnInstruction, v.Messages, versions}
	}
	seconds := int(math.Ceil(l.Takes.Seconds()))
	return Workload{l.Channel, l.Messages, seconds, l.Segments, l.Withheld, mapSlice(l.Variants, viewVariant)}
}

func viewPreview(p alerts.Preview) Preview {
	return Preview{
		Text:       p.Text,
		Words:      p.Measure.Words,
		Seconds:    p.Measure.Seconds,
		Points:     p.Measure.Points,
		Recipients: p.Recipients,
		Versions:   viewVersions(p.Versions),
		Guardians:  viewGuardians(p.Guardians),
		Channels:   mapSlice(p.Workloads, viewWorkload),
		Forecast:   viewForecast(p.Forecast),
		Outcomes:   mapSlice(p.Outcomes, viewOutcome),
		Inner:      mapSlice(p.Inner, viewInnerAlert),
		Warnings:   orEmpty(p.Warnings),
		Objections: orEmpty(p.Objections),
	}
}

// Alert is an alert without its delivery and reply counts.
type Alert struct {
	ID         string           `json:"id"`
	State      alerts.State     `json:"state" enum:"active,superseded,released,retracted"`
	Action     protocols.Action `json:"action,omitempty" doc:"The last of its actions. An advisory has none"`
	Template   string           `json:"template,omitempty"`
	Drill      bool             `json:"drill"`
	Text       string           `json:"text"`
	Zones      []string         `json:"zones"`
	InForce    []string         `json:"in_force" doc:"Every zone where it stands now"`
	Recipients int              `json:"recipients"`
	IssuedBy   string           `json:"issued_by"`
	IssuedAt   time.Time        `json:"issued_at"`
	EndedBy    string           `json:"ended_by,omitempty"`
	EndedAt    time.Time        `json:"ended_at,omitzero"`
	ReplacedBy string           `json:"replaced_by,omitempty"`
}

func viewAlert(a alerts.Alert) Alert {
	if a.State != alerts.Active {
		a.ActiveZones = nil
	}
	return Alert{
		ID:         formatID(a.ID),
		State:      a.State,
		Action:     a.Chain.Final(),
		Template:   a.Template,
		Drill:      a.Drill,
		Text:       a.Text,
		Zones:      a.Zones,
		InForce:    orEmpty(a.ActiveZones),
		Recipients: a.Recipients,
		IssuedBy:   a.IssuedBy,
		IssuedAt:   a.IssuedAt,
		EndedBy:    a.EndedBy,
		EndedAt:    a.EndedAt,
		ReplacedBy: formatID(a.ReplacedBy),
	}
}

// AlertStatus is an alert with its counts. The embedded Progress is that of the original message.
type AlertStatus struct {
	Alert
	Acknowledged int `json:"acknowledged"`
	NeedsHelp    int `json:"needs_help" doc:"People whose request for help has not been marked handled"`
	Progress
	FollowUps   []FollowUp `json:"follow_ups"`
	FollowUpDue time.Time  `json:"follow_up_due,omitzero" doc:"When a live action is owed more news"`

	GuardianMessages []FollowUp `json:"guardian_messages,omitempty" doc:"What guardians were sent. They are in no other count"`
}

// FollowUp is a later message about an alert, or a message to guardians.
type FollowUp struct {
	Kind   alerts.Kind `json:"kind" enum:"original,update,resend,catch_up,partial_release,release,retraction,drill_ended"`
	Text   string      `json:"text"`
	SentBy string      `json:"sent_by"`
	SentAt time.Time   `json:"sent_at"`
	Progress
}

// Progress is the delivery progress of one message.
type Progress struct {
	Listing    bool       `json:"listing" doc:"Recipients are still being added to the counts"`
	Deliveries Deliveries `json:"deliveries"`
	Troubles   []Trouble  `json:"troubles"`
}

// Tally counts one channel's deliveries. Each is in exactly one count.
type Tally struct {
	Queued    int `json:"queued"`
	Sent      int `json:"sent" doc:"Taken by the provider, or played on a speaker"`
	Delivered int `json:"delivered" doc:"Confirmed by the provider"`
	Failed    int `json:"failed"`
	Cancelled int `json:"cancelled"`
}

// Trouble groups the failed or retrying deliveries that share a cause.
type Trouble struct {
	Channel     notify.Kind  `json:"channel"`
	Cause       notify.Cause `json:"cause"`
	Explanation string       `json:"explanation"`
	Retrying    bool         `json:"retrying"`
	Count       int          `json:"count"`
	Example     string       `json:"example,omitempty" doc:"The provider's words about one of them"`
}

func viewStatus(s alerts.Status) AlertStatus {
	return AlertStatus{
		Alert:            viewAlert(s.Alert),
		Acknowledged:     s.Acknowledged,
		NeedsHelp:        s.NeedsHelp,
		Progress:         viewProgress(s.Messages[0].Progress),
		FollowUps:        mapSlice(s.Messages[1:], viewFollowUp),
		GuardianMessages: mapSlice(s.GuardianMessages, viewFollowUp),
		FollowUpDue:      s.FollowUpDue,
	}
}

func viewFollowUp(m alerts.Message) FollowUp {
	return FollowUp{m.Kind, m.Text, m.SentBy, m.SentAt, viewProgress(m.Progress)}
}

func viewProgress(p outbox.Progress) Progress {
	return Progress{
		Listing:    p.Listing,
		Deliveries: viewDeliveries(p),
		Troubles: mapSlice(p.Troubles, func(t outbox.FailureGroup) Trouble {
			return Trouble{t.Channel, t.Cause, outbox.Explain(t.Cause), t.Retrying, t.Count, t.Example}
		}),
	}
}
