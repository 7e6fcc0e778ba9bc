package eoc

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/idempotency"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/protocols"
)

// CalloutRequest asks for the EOC to be called out.
type CalloutRequest struct {
	Level    string `json:"level" doc:"standby, limited or full"`
	Reason   string `json:"reason" doc:"What happened, as those called will read it"`
	Drill    bool   `json:"drill,omitempty"`
	Override string `json:"override,omitempty" doc:"A reason to run a drill in quiet hours"`
}

// Start calls out the EOC. If it is already open, the request joins that
// callout and may raise its level, so that nobody is called twice.
func (s *Service) Start(ctx context.Context, by auth.Caller, req CalloutRequest) (Board, error) {
	if err := by.May(auth.StaffEOC); err != nil {
		return Board{}, err
	}
	want, err := s.checkRequest(req)
	if err != nil {
		return Board{}, err
	}
	want.StartedBy = by.Name
	return s.writeOnce(ctx, by, idempotency.Fingerprint("callout", req), func(tx *db.Tx) (ID, error) {
		return s.start(tx, want, req.Override)
	})
}

func (s *Service) checkRequest(req CalloutRequest) (want Callout, err error) {
	want.Drill = req.Drill
	if want.Level, err = protocols.ParseLevel(req.Level); err != nil {
		return want, usererr.Invalid.Wrap(err)
	}
	want.Reason, err = requiredText("reason", req.Reason, maxMessageLength, "say what happened, for those who are called")
	if err != nil {
		return want, err
	}
	override, err := optionalText("override", req.Override, maxMessageLength)
	switch {
	case err != nil:
		return want, err
	case len(s.Config.EOC.Positions) == 0:
		return want, usererr.Conflict.Errorf("there is nobody to call: add [[eoc.positions]] to the settings")
	case req.Drill && override == "" && s.Config.Quiet.Contains(s.Clock.Now().In(s.Config.Location)):
		return want, usererr.Conflict.Errorf("this is a drill, and it is quiet hours (%s): wait, or give a reason as the override",
			s.Config.Quiet)
	}
	return want, nil
}

func (s *Service) start(tx *db.Tx, want Callout, override string) (ID, error) {
	if want.Drill {
		if err := s.checkNoEmergency(tx); err != nil {
			return 0, err
		}
	}
	open, err := openCallout(tx)
	switch {
	case err != nil:
		return 0, err
	case open == nil:
	case want.Drill && !open.Drill:
		return 0, usererr.Conflict.Errorf("the EOC is open for a real event (callout %d): no drill can run until it closes", open.ID)
	case want.Drill == open.Drill:
		r := s.newRunner(tx, open, want.StartedBy)
		r.join(want)
		return open.ID, r.finish()
	default:
		if err := s.endDrill(tx, open); err != nil {
			return 0, err
		}
	}

	id, err := tx.NextID("callouts")
	if err != nil {
		return 0, err
	}
	r := s.newRunner(tx, &want, want.StartedBy)
	r.ID, r.StartedAt, r.Location = ID(id), r.now, s.Config.EOC.Location
	if r.primaryEvacuated() {
		r.Location = s.Config.EOC.Alternate
	}
	r.BriefingDue = r.now.Add(s.Config.EOC.BriefingEvery.Duration)
	r.record("callout.started", Facts{Text: fmt.Sprintf("EOC called out (%s): %s", r.Level, r.Reason), Cause: override})
	r.staffLevel()
	r.notifyPolicyGroup(fmt.Sprintf("EOC called out (%s)", r.Level), r.Reason)
	return r.ID, r.finish()
}

func (r *runner) join(want Callout) {
	r.Trigger = 0 // it has more than one reason now, so retracting the first must not close it
	if want.Level.Above(r.Level) {
		r.changeLevel(want.Level, want.Reason)
	} else if want.Reason != r.Reason {
		r.record("callout.joined", Facts{Text: fmt.Sprintf("Asked for again (%s): %s", want.Level, want.Reason)})
	}
}

func (s *Service) endDrill(tx *db.Tx, drill *Callout) error {
	r := s.newRunner(tx, drill, journal.Tocsin)
	r.close("The EOC drill is over, because of a real emergency. Messages without the word DRILL are real.")
	return r.finish()
}

// staffLevel starts a search for every post that the level requires. The searches run in parallel.
func (r *runner) staffLevel() {
	for _, position := range r.Config.EOC.PositionsAt(r.Level) {
		r.staffPosition(position)
	}
	rank := func(p *Post) int {
		return slices.IndexFunc(r.Config.EOC.Positions, func(c config.Position) bool { return c.ID == p.ID })
	}
	slices.SortStableFunc(r.Posts, func(a, b *Post) int { return rank(a) - rank(b) })
}

// notifyPolicyGroup sends an update to the Policy Group, except members who already get it as staff.
func (r *runner) notifyPolicyGroup(subject, text string) {
	recipients := r.staffAndExpected()
	isStaff := func(id string) bool { return slices.Contains(recipients, id) }
	others := slices.DeleteFunc(slices.Clone(r.Config.EOC.PolicyGroup), isStaff)
	r.sendNotice(others, subject, joinSentences("For the Policy Group", subject, text))
}

// primaryEvacuated reports whether the alternate EOC must be used.
func (r *runner) primaryEvacuated() bool {
	action, found := r.situation().In(r.Config.EOC.Zone)
	return r.Config.EOC.Alternate != "" && found && !action.Drill && action.Chain.Final() == protocols.Evacuate
}

// leaveIfEvacuated moves a live callout to the alternate EOC if Evacuate is in force at the primary one.
func (s *Service) leaveIfEvacuated(tx *db.Tx) error {
	open, err := openCallout(tx)
	if open == nil || open.Drill || open.Location != s.Config.EOC.Location {
		return err
	}
	r := s.newRunner(tx, open, journal.Tocsin)
	if !r.primaryEvacuated() {
		return r.err
	}
	r.move(s.Config.EOC.Alternate, "Its building is being evacuated")
	return r.finish()
}

// Watch is the EOC's alerts.Watcher.
func (s *Service) Watch(tx *db.Tx, alert alerts.Alert, message alerts.MessageRecord) error {
	switch {
	case alert.Drill || alert.Advisory() || len(s.Config.EOC.Positions) == 0:
		return nil
	case message.Kind == alerts.Original:
		return s.alertIssued(tx, alert)
	case message.Kind == alerts.Retraction:
		if err := s.alertRetracted(tx, alert); err != nil {
			return err
		}
		return s.leaveIfEvacuated(tx)
	case message.Kind == alerts.Release, message.Kind == alerts.PartialRelease:
		return s.leaveIfEvacuated(tx) // its zone may have returned to an Evacuate around it
	default:
		return nil
	}
}

// alertIssued ends an EOC drill, and may call the EOC out or move it.
func (s *Service) alertIssued(tx *db.Tx, alert alerts.Alert) error {
	open, err := openCallout(tx)
	switch {
	case open == nil:
	case open.Drill:
		err = s.endDrill(tx, open)
	default:
		err = s.leaveIfEvacuated(tx)
	}
	want := Callout{Reason: "Alert sent: " + alert.Text, StartedBy: journal.Tocsin, Trigger: alert.ID}
	for _, step := range alert.Chain {
		if level := s.Config.EOC.Auto[step.Action]; level.Above(want.Level) {
			want.Level = level
		}
	}
	if err == nil && want.Level != "" {
		_, err = s.start(tx, want, "")
	}
	return err
}

// alertRetracted closes a callout that only the false alert started, if nobody has come to it.
func (s *Service) alertRetracted(tx *db.Tx, alert alerts.Alert) error {
	open, err := openCallout(tx)
	if open == nil || open.Drill {
		return err
	}
	r := s.newRunner(tx, open, journal.Tocsin)
	remaining, err := s.actionsThatCallOut(tx)
	if err != nil {
		return err
	}
	headline := fmt.Sprintf("False alarm: the %s alert for %s was retracted", alert.Chain.Final().Title(), placesOf(alert))
	switch {
	case len(remaining) > 0:
		// It may have been a second press of the same panic button, so nobody must read "False alarm" and turn back.
		headline = fmt.Sprintf("Still in force: %s. One %s alert for %s was sent in error",
			strings.Join(remaining, "; "), alert.Chain.Final().Title(), placesOf(alert))
		r.record("callout.logged", Facts{Text: headline})
		r.sendNotice(r.staffAndExpected(), "Correction", joinSentences(headline, "The EOC stays open"))
	case r.Trigger == alert.ID && len(r.Visits)+len(r.Aid)+len(r.Proclamations) == 0:
		r.close(headline)
	default:
		r.record("callout.logged", Facts{Text: headline})
		r.sendNotice(r.staffAndExpected(), "False alarm", joinSentences(headline, "The EOC stays open until the Director closes it"))
	}
	return r.finish()
}

// actionsThatCallOut names the live actions in force that would start a callout by themselves.
func (s *Service) actionsThatCallOut(r db.Reader) (names []string, err error) {
	inForce, err := alerts.InForce(r)
	for _, alert := range inForce {
		callsOut := slices.ContainsFunc(alert.Chain, func(step protocols.Step) bool { return s.Config.EOC.Auto[step.Action] != "" })
		if callsOut && !alert.Drill {
			names = append(names, alert.Chain.Final().Title()+" at "+placesOf(alert))
		}
	}
	return names, err
}

func placesOf(alert alerts.Alert) string { return strings.Join(alert.ActivePlaces(), ", ") }
