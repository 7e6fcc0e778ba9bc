package demo

import (
	"time"

	"github.com/tocsin/tocsin/internal/emergency/corrective"
	"github.com/tocsin/tocsin/internal/emergency/drills"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/protocols"
)

// A pastDrill is one of the year's. Those with Arrangements run through Tocsin; the rest are only recorded.
type pastDrill struct {
	daysAgo int
	drills.About
	*drills.Arrangements
	notes string
	// fix is a corrective action, which the coordinator has done if the drill was long ago.
	fix string
}

// onPA keeps a drill to the speakers, which keeps the demo quick to start.
func onPA() *drills.Arrangements { return &drills.Arrangements{Channels: []string{"pa"}} }

func about(kind protocols.DrillKind, zone, description string, announced bool) drills.About {
	a := drills.About{Kind: kind, Description: description, Announced: announced}
	if zone != "" {
		a.Zones = []string{zone}
	}
	return a
}

// pastDrills leaves Valley Center some of its drills still to do, so that the calendar has something to say.
func pastDrills() []pastDrill {
	outdoors := about("secure", "main", "Secure during an outdoor class on the soccer field.", true)
	outdoors.Outdoor = true
	withPolice := about("lockdown", "science", "Lockdown, with city police opening each room.", true)
	withPolice.WithPolice = true
	yearly := about(protocols.SystemTest, "main", "Yearly test of texts and email, sent to college leadership.", true)
	yearly.Publicized = true
	earthquake := onPA()
	earthquake.Hazard = "earthquake"
	return []pastDrill{
		{daysAgo: 350, About: about(protocols.FireDrill, "main", "Alarm pulled in every building during classes.", false)},
		{daysAgo: 320, About: about("hold", "library", "Hold, to clear the corridors for a medical call.", true), Arrangements: onPA()},
		{daysAgo: 295, About: withPolice, Arrangements: onPA(),
			notes: "Police opened all rooms in 14 minutes. Two doors could not be locked from inside.",
			fix:   "Fit thumb-turn locks to Science 114 and 116."},
		{daysAgo: 265, About: about(protocols.FireDrill, "main", "Alarm pulled during evening classes.", false)},
		{daysAgo: 240, About: outdoors, Arrangements: onPA(), notes: "The field was clear in 3 minutes."},
		{daysAgo: 215, About: about(protocols.Tabletop, "", "Tabletop: a wildfire closes the highway during finals.", true),
			notes: "Nobody knew who may close the campus on a weekend.", fix: "Add weekend closure authority to the plan."},
		{daysAgo: 180, About: about(protocols.FireDrill, "main", "Alarm pulled, with the fire marshal watching.", true)},
		{daysAgo: 160, About: about(protocols.PlanReview, "", "The emergency operations plan was reviewed and adopted.", true)},
		{daysAgo: 135, About: about("evacuate", "valley", "Evacuate to the north parking lot.", true), Arrangements: onPA()},
		{daysAgo: 110, About: about("secure", "main", "Secure, for police activity nearby.", false), Arrangements: onPA()},
		{daysAgo: 90, About: about(protocols.FireDrill, "main", "Alarm pulled between classes.", false)},
		{daysAgo: 75, About: about("shelter", "main", "Earthquake: drop, cover and hold.", true), Arrangements: earthquake},
		{daysAgo: 60, About: about(protocols.CalloutDrill, "", "Callout of the EOC with no warning.", false),
			Arrangements: &drills.Arrangements{Level: "standby"}, notes: "Both posts were filled in under 3 minutes."},
		{daysAgo: 45, About: about("lockdown", "library", "Lockdown during the lunch hour.", false), Arrangements: onPA(),
			notes: "The PA could not be heard in the study rooms.", fix: "Add a speaker to the Library's study rooms."},
		{daysAgo: 30, About: yearly, Arrangements: &drills.Arrangements{Groups: []string{"leadership"}}},
	}
}

func (p *past) holdDrills() {
	for _, drill := range pastDrills() {
		if p.goTo(drill.daysAgo, 9, 59); p.err != nil {
			return
		}
		var id drills.ID
		if drill.Arrangements == nil {
			id = p.recordDrill(drill)
		} else {
			id = p.runDrill(drill)
		}
		if drill.fix == "" {
			continue
		}
		action := p.correct(id.Subject(), drill.fix, "emergency-coordinator", 60)
		if drill.daysAgo > 100 {
			p.pass(12 * 24 * time.Hour)
			_, err := p.Corrective.Complete(p.ctx, coordinator, action, "")
			p.did(err)
		}
	}
}

func (p *past) recordDrill(drill pastDrill) drills.ID {
	started := p.time.Now().Add(time.Minute)
	p.pass(26 * time.Minute)
	held, err := p.Drills.Record(p.ctx, coordinator, drills.DrillReport{
		About: drill.About, Started: drills.MomentOf(started), Ended: drills.MomentOf(p.time.Now()), Notes: drill.notes,
	})
	p.did(err)
	return held.ID
}

func (p *past) runDrill(drill pastDrill) drills.ID {
	plan := drills.DrillPlan{About: drill.About, Arrangements: *drill.Arrangements}
	plan.At, plan.Reminders = drills.MomentOf(p.time.Now().Add(time.Minute)), []protocols.Lead{}
	planned, err := p.Drills.Plan(p.ctx, coordinator, plan)
	p.did(err)
	p.pass(time.Minute)
	running, err := p.Drills.Start(p.ctx, coordinator, planned.Drill.ID, drills.DrillStart{})
	p.did(err)
	switch {
	case running.Callout != 0:
		p.pass(50 * time.Second)
		p.order(running.Callout, eoc.Answer{Contact: "public-affairs", Accept: true})
		p.pass(40 * time.Second)
		p.order(running.Callout, eoc.Answer{Contact: "president", Accept: true})
		p.pass(10 * time.Minute)
		p.order(running.Callout, eoc.Closing{Briefing: "The drill is over. Both posts were filled."})
	case running.State == drills.Running:
		p.pass(15 * time.Minute)
		_, err = p.Alerts.Release(p.ctx, inCharge, running.Alert)
		p.did(err)
	}
	if drill.notes != "" {
		_, err = p.Drills.Complete(p.ctx, coordinator, running.ID, drills.DrillOutcome{Notes: drill.notes})
		p.did(err)
	}
	return running.ID
}

func (p *past) correct(subject journal.Subject, text, owner string, days int) corrective.ID {
	due := corrective.Date(p.time.Now().In(p.Config.Location).AddDate(0, 0, days).Format(time.DateOnly))
	action, err := p.Corrective.Add(p.ctx, coordinator, corrective.Correction{Subject: subject, Text: text, Owner: owner, Due: due})
	p.did(err)
	return action.ID
}
