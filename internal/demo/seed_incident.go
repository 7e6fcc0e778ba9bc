package demo

import (
	"cmp"
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/emergency/incidents"
	"github.com/tocsin/tocsin/internal/emergency/replyrouter"
	"github.com/tocsin/tocsin/internal/format/replyparse"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
)

// seedIncident creates a chemical spill that empties the Science Building for a morning.
func (p *seeder) seedIncident() {
	if p.advanceTo(17, 10, 12); p.err != nil {
		return
	}
	sent, err := p.Alerts.Issue(p.ctx, dispatcher, alerts.Request{
		Chain: protocols.Chain{{Action: protocols.Evacuate, Destination: "the soccer field"}},
		Zones: []string{"science"}, Reach: string(protocols.Members), FreeText: alerts.FreeText{Detail: "There is a chemical spill."},
	})
	p.recordErr(err)
	incident, _, err := incidents.OfAlert(p.DB, sent.Alert)
	p.recordErr(err)
	p.seedReplies(sent.Alert)
	p.doIncident(incident.ID, dispatcher,
		incidents.LogNote{Text: "County Fire is on the way. An officer is holding the east door."})

	callout := p.openEOC()
	p.doIncident(incident.ID, coordinator, incidents.Renaming{Name: "Science Building chemical spill"})
	p.seedMutualAid(incident.ID, callout)
	_, err = p.Alerts.Update(p.ctx, dispatcher, alerts.UpdateRequest{
		Alert: sent.Alert, Channels: []string{"pa"}, FreeText: alerts.FreeText{Detail: "A hazmat team is inside. Stay on the field."},
	})
	p.recordErr(err)

	p.advance(22 * time.Minute)
	p.doEOC(callout, eoc.CheckIn{Contact: "president"})
	p.doEOC(callout, eoc.Transfer{To: "president", Briefing: "The building is empty and everybody is accounted for. " +
		"One student was treated for a cough. County hazmat is neutralizing two liters of nitric acid in room 210."})
	p.advance(9 * time.Minute)
	p.doEOC(callout, eoc.CheckOut{Contact: "vp-instruction"})
	p.advance(41 * time.Minute)
	p.doEOC(callout, eoc.LogEntry{Text: "County hazmat reports the air is clean on all floors. Room 210 stays sealed."})
	p.advance(3 * time.Minute)
	_, err = p.Alerts.Release(p.ctx, director, sent.Alert)
	p.recordErr(err)
	p.advance(20 * time.Minute)
	p.doEOC(callout, eoc.Closing{Briefing: "Classes resume at 13:00. Facilities will have room 210 cleaned this week."})

	p.advance(2 * time.Hour)
	p.addCorrectiveAction(incident.ID.Subject(), "Put a spill kit in every teaching lab.", "facilities", 30)
	p.addCorrectiveAction(incident.ID.Subject(),
		"Ask the registrar to correct the phone numbers that failed.", "emergency-coordinator", 45)
	p.doIncident(incident.ID, coordinator, incidents.Closure{Summary: "Two liters of nitric acid were spilled in Science 210. " +
		"The building was evacuated for about two hours while County Fire made it safe. One student was treated at the scene."})
}

// seedReplies makes most people reply within minutes, and one of them ask for help.
func (p *seeder) seedReplies(alert alerts.ID) {
	p.waitIdle()
	messages, err := alerts.AllMessages(p.DB, alert)
	if p.recordErr(err); p.err != nil {
		return
	}
	const maxDeliveries, waves = 2000, 10
	deliveries, err := outbox.Deliveries(p.DB, messages[0].ID, 0, maxDeliveries)
	p.recordErr(err)
	answering := make([][]outbox.Delivery, waves)
	for i, d := range deliveries {
		if d.State == outbox.Delivered && d.Channel == notify.SMS && i%7 < 5 || d.Channel == notify.Email && i%9 == 0 {
			wave := i % 31 * (i % 31) * waves / (31 * 31) // most are early
			answering[wave] = append(answering[wave], d)
		}
	}
	for wave, group := range answering {
		p.time.Advance(time.Duration(10+4*wave) * time.Second)
		failures := make([]error, len(group))
		var all sync.WaitGroup
		for i, d := range group {
			all.Go(func() { failures[i] = p.acknowledge(alert, d) })
		}
		all.Wait()
		p.recordErr(cmp.Or(failures...))
	}
	p.seedHelpRequest(deliveries)
}

func (p *seeder) acknowledge(alert alerts.ID, d outbox.Delivery) (err error) {
	if d.Channel == notify.Email {
		_, err = p.Inbox.AnswerAlert(p.ctx, alert, replyrouter.ButtonPress{Delivery: d, Meaning: replyparse.Safe})
	} else {
		_, err = p.Inbox.Reply(p.ctx, notify.Reply{Channel: notify.SMS, From: d.Address, To: senderNumber, Text: "OK"})
	}
	return err
}

func (p *seeder) seedHelpRequest(deliveries []outbox.Delivery) {
	for _, d := range deliveries {
		if d.Channel == notify.SMS && d.State == outbox.Delivered {
			_, err := p.Inbox.Reply(p.ctx, notify.Reply{
				Channel: notify.SMS, From: d.Address, To: senderNumber, Text: "MEDICAL bad cough",
			})
			p.recordErr(err)
			break
		}
	}
	p.advance(70 * time.Second)
	page, err := p.Replies.List(dispatcher.Actor, replies.Query{})
	p.recordErr(err)
	for _, reply := range page.Replies {
		p.recordErr(p.Replies.Handle(p.ctx, dispatcher.Actor, reply.ID))
	}
}

// openEOC has the President miss the call, so that command starts further down the line.
func (p *seeder) openEOC() eoc.ID {
	board, err := p.EOC.Start(p.ctx, dispatcher, eoc.CalloutRequest{Level: "limited", Reason: "Chemical spill in Science 210."})
	p.recordErr(err)
	for _, answer := range []eoc.Answer{
		{Contact: "police-chief", For: "operations", Accept: true},
		{Contact: "risk"},
		{Contact: "public-affairs", Accept: true, ETAMinutes: 10},
		{Contact: "nurse", Accept: true},
	} {
		p.advance(24 * time.Second)
		p.doEOC(board.ID, answer)
	}
	p.advance(25 * time.Second) // the President's turn runs out
	p.advance(35 * time.Second)
	p.doEOC(board.ID, eoc.Answer{Contact: "vp-instruction", Accept: true, ETAMinutes: 5})
	p.doEOC(board.ID, eoc.NewPeriod{Hours: 4, Objectives: "Account for everybody. Keep the building empty. Make room 210 safe."})
	for _, who := range []string{"police-chief", "vp-instruction", "nurse", "public-affairs"} {
		p.advance(2 * time.Minute)
		p.doEOC(board.ID, eoc.CheckIn{Contact: who})
	}
	p.doEOC(board.ID, eoc.Briefing{Summary: "The building is empty. We need a hazmat team."})
	return board.ID
}

func (p *seeder) seedMutualAid(incident incidents.ID, callout eoc.ID) {
	p.doEOC(callout, eoc.AskForAid{Kind: "hazmat team", Quantity: 1, Mode: "scramble", Staging: "Lot C", Contact: "Campus Police"})
	p.advance(80 * time.Second)
	p.doEOC(callout, eoc.Answer{Contact: "county", Accept: true, ETAMinutes: 20})
	p.advance(4 * time.Minute)
	p.doEOC(callout, eoc.AidProgress{Request: 1, Agency: "county"})
	p.doIncident(incident, coordinator, incidents.NewGeneralMessage{
		To: "Director of Facilities", From: "Operations Section Chief", Subject: "Air handling in the Science Building",
		Text:       "Shut down the air handlers on the second floor, and leave the fume hoods running.\nSend a floor plan to Lot C.",
		ApprovedBy: "EOC Director",
	})
	p.advance(7 * time.Minute)
	p.doIncident(incident, coordinator, incidents.GeneralReply{
		Message: 1, From: "Director of Facilities", Text: "The air handlers are off. The floor plan is on its way.",
	})
	p.advance(11 * time.Minute)
	p.doEOC(callout, eoc.AidProgress{Request: 1, Agency: "county", Arrived: true})
	p.advance(5 * time.Minute)
}

func (p *seeder) doEOC(callout eoc.ID, order eoc.Order) {
	by := director
	switch order.(type) {
	case eoc.Answer, eoc.CheckIn, eoc.CheckOut, eoc.AidProgress:
		by = dispatcher
	}
	_, err := p.EOC.Do(p.ctx, by, callout, order)
	p.recordErr(err)
}

func (p *seeder) doIncident(incident incidents.ID, by auth.Caller, order incidents.Order) {
	_, err := p.Incidents.Do(p.ctx, by, incident, order)
	p.recordErr(err)
}
