package demo

import (
	"time"

	"github.com/tocsin/tocsin/internal/emergency/corrective"
	"github.com/tocsin/tocsin/internal/emergency/drills"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/protocols"
)

// A pastDrill is a seeded drill. Those with Arrangements run through Tocsin, and the rest are only recorded.
type pastDrill struct {
	daysAgo int
	drills.About
	*drills.Arrangements
	notes string
	// correction is the text of a corrective action. It is marked complete if the drill was long ago.
	correction string
}

// paOnly limits a drill to the PA, so that the demo starts quickly.
func paOnly() *drills.Arrangements { return &drills.Arrangements{Channels: []string{"pa"}} }

func describeDrill(kind protocols.DrillKind, zone, description string, announced bool) drills.About {
	a := drills.About{Kind: kind, Description: description, Announced: announced}
	if zone != "" {
		a.Zones = []string{zone}
	}
	return a
}

// pastDrills leaves some of Valley Center's drills undone, so that the calendar shows drills that are due.
func pastDrills() []pastDrill {
	outdoors := describeDrill("secure", "main", "Secure during an outdoor class on the soccer field.", true)
	outdoors.Outdoor = true
	withPolice := describeDrill("lockdown", "science", "Lockdown, with city police opening each room.", true)
	withPolice.WithPolice = true
	yearly := describeDrill(protocols.SystemTest, "main", "Yearly test of texts and email, sent to college leadership.", true)
	yearly.Publicized = true
	earthquake := paOnly()
	earthquake.Hazard = "earthquake"
	return []pastDrill{
		{daysAgo: 350, About: describeDrill(protocols.FireDrill, "main", "Alarm pulled in every building during classes.", false)},
		{daysAgo: 320, About: describeDrill("hold", "library", "Hold, to clear the corridors for a medical call.", true),
			Arrangements: paOnly()},
		{daysAgo: 295, About: withPolice, Arrangements: paOnly(),
			notes:      "Police opened all rooms in 14 minutes. Two doors could not be locked from inside.",
			correction: "Fit thumb-turn locks to Science 114 and 116."},
		{daysAgo: 265, About: describeDrill(protocols.FireDrill, "main", "Alarm pulled during evening classes.", false)},
		{daysAgo: 240, About: outdoors, Arrangements: paOnly(), notes: "The field was clear in 3 minutes."},
		{daysAgo: 215, About: describeDrill(protocols.Tabletop, "", "Tabletop: a wildfire closes the highway during finals.", true),
			notes: "Nobody knew who may close the campus on a weekend.", correction: "Add weekend closure authority to the plan."},
		{daysAgo: 180, About: describeDrill(protocols.FireDrill, "main", "Alarm pulled, with the fire marshal watching.", true)},
		{daysAgo: 160, About: describeDrill(protocols.PlanReview, "",
			"The emergency operations plan was reviewed and adopted.", true)},
		{daysAgo: 135, About: describeDrill("evacuate", "valley", "Evacuate to the north parking lot.", true), Arrangements: paOnly()},
		{daysAgo: 110, About: describeDrill("secure", "main", "Secure, for police activity nearby.", false), Arrangements: paOnly()},
		{daysAgo: 90, About: describeDrill(protocols.FireDrill, "main", "Alarm pulled between classes.", false)},
		{daysAgo: 75, About: describeDrill("shelter", "main", "Earthquake: drop, cover and hold.", true), Arrangements: earthquake},
		{daysAgo: 60, About: describeDrill(protocols.CalloutDrill, "", "Callout of the EOC with no warning.", false),
			Arrangements: &drills.Arrangements{Level: "standby"}, notes: "Both posts were filled in under 3 minutes."},
		{daysAgo: 45, About: describeDrill("lockdown", "library", "Lockdown during the lunch hour.", false), Arrangements: paOnly(),
			notes: "The PA could not be heard in the study rooms.", correction: "Add a speaker to the Library's study rooms."},
		{daysAgo: 30, About: yearly, Arrangements: &drills.Arrangements{Groups: []string{"leadership"}}},
	}
}

func (p *seeder) seedDrills() {
	for _, drill := range pastDrills() {
		if p.advanceTo(drill.daysAgo, 9, 59); p.err != nil {
			return
		}
		var id drills.ID
		if drill.Arrangements == nil {
			id = p.recordDrill(drill)
		} else {
			id = p.runDrill(drill)
		}
		if drill.correction == "" {
			continue
		}
		action := p.addCorrectiveAction(id.Subject(), drill.correction, "emergency-coordinator", 60)
		if drill.daysAgo > 100 {
			p.advance(12 * 24 * time.Hour)
			_, err := p.Corrective.Complete(p.ctx, coordinator, action, "")
			p.recordErr(err)
		}
	}
}

func (p *seeder) recordDrill(drill pastDrill) drills.ID {
	started := p.time.Now().Add(time.Minute)
	p.advance(26 * time.Minute)
	held, err := p.Drills.Record(p.ctx, coordinator, drills.DrillReport{
		About: drill.About, Started: drills.MomentOf(started), Ended: drills.MomentOf(p.time.Now()), Notes: drill.notes,
	})
	p.recordErr(err)
	return held.ID
}

func (p *seeder) runDrill(drill pastDrill) drills.ID {
	plan := drills.DrillPlan{About: drill.About, Arrangements: *drill.Arrangements}
	plan.At, plan.Reminders = drills.MomentOf(p.time.Now().Add(time.Minute)), []protocols.Lead{}
	planned, err := p.Drills.Plan(p.ctx, coordinator, plan)
	p.recordErr(err)
	p.advance(time.Minute)
	running, err := p.Drills.Start(p.ctx, coordinator, planned.Drill.ID, drills.DrillStart{})
	p.recordErr(err)
	switch {
	case running.Callout != 0:
		p.advance(50 * time.Second)
		p.doEOC(running.Callout, eoc.Answer{Contact: "public-affairs", Accept: true})
		p.advance(40 * time.Second)
		p.doEOC(running.Callout, eoc.Answer{Contact: "president", Accept: true})
		p.advance(10 * time.Minute)
		p.doEOC(running.Callout, eoc.Closing{Briefing: "The drill is over. Both posts were filled."})
	case running.State == drills.Running:
		p.advance(15 * time.Minute)
		_, err = p.Alerts.Release(p.ctx, director, running.Alert)
		p.recordErr(err)
	}
	if drill.notes != "" {
		_, err = p.Drills.Complete(p.ctx, coordinator, running.ID, drills.DrillOutcome{Notes: drill.notes})
		p.recordErr(err)
	}
	return running.ID
}

func (p *seeder) addCorrectiveAction(subject journal.Subject, text, owner string, days int) corrective.ID {
	due := corrective.Date(p.time.Now().In(p.Config.Location).AddDate(0, 0, days).Format(time.DateOnly))
	action, err := p.Corrective.Add(p.ctx, coordinator, corrective.Correction{Subject: subject, Text: text, Owner: owner, Due: due})
	p.recordErr(err)
	return action.ID
}
