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

// liveIncident is a chemical spill that empties the Science Building for a morning.
func (p *past) liveIncident() {
	if p.goTo(17, 10, 12); p.err != nil {
		return
	}
	sent, err := p.Alerts.Issue(p.ctx, dispatcher, alerts.Request{
		Chain: protocols.Chain{{Action: protocols.Evacuate, Destination: "the soccer field"}},
		Zones: []string{"science"}, Reach: string(protocols.Members), Words: alerts.Words{Detail: "There is a chemical spill."},
	})
	p.did(err)
	incident, _, err := incidents.OfAlert(p.DB, sent.Alert)
	p.did(err)
	p.hearReplies(sent.Alert)
	p.file(incident.ID, dispatcher, incidents.LogNote{Text: "County Fire is on the way. An officer is holding the east door."})

	callout := p.openEOC()
	p.file(incident.ID, coordinator, incidents.Renaming{Name: "Science Building chemical spill"})
	p.getAid(incident.ID, callout)
	_, err = p.Alerts.Update(p.ctx, dispatcher, alerts.UpdateRequest{
		Alert: sent.Alert, Channels: []string{"pa"}, Words: alerts.Words{Detail: "A hazmat team is inside. Stay on the field."},
	})
	p.did(err)

	p.pass(22 * time.Minute)
	p.order(callout, eoc.CheckIn{Contact: "president"})
	p.order(callout, eoc.Transfer{To: "president", Briefing: "The building is empty and everybody is accounted for. " +
		"One student was treated for a cough. County hazmat is neutralizing two liters of nitric acid in room 210."})
	p.pass(9 * time.Minute)
	p.order(callout, eoc.CheckOut{Contact: "vp-instruction"})
	p.pass(41 * time.Minute)
	p.order(callout, eoc.LogEntry{Text: "County hazmat reports the air is clean on all floors. Room 210 stays sealed."})
	p.pass(3 * time.Minute)
	_, err = p.Alerts.Release(p.ctx, inCharge, sent.Alert)
	p.did(err)
	p.pass(20 * time.Minute)
	p.order(callout, eoc.Closing{Briefing: "Classes resume at 13:00. Facilities will have room 210 cleaned this week."})

	p.pass(2 * time.Hour)
	p.correct(incident.ID.Subject(), "Put a spill kit in every teaching lab.", "facilities", 30)
	p.correct(incident.ID.Subject(), "Ask the registrar to correct the phone numbers that failed.", "emergency-coordinator", 45)
	p.file(incident.ID, coordinator, incidents.Closure{Summary: "Two liters of nitric acid were spilled in Science 210. " +
		"The building was evacuated for about two hours while County Fire made it safe. One student was treated at the scene."})
}

// hearReplies has most people answer within minutes, and one of them need help.
func (p *past) hearReplies(alert alerts.ID) {
	p.settle()
	said, err := alerts.AllMessages(p.DB, alert)
	if p.did(err); p.err != nil {
		return
	}
	const everybody, waves = 2000, 10
	deliveries, err := outbox.Deliveries(p.DB, said[0].ID, 0, everybody)
	p.did(err)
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
		p.did(cmp.Or(failures...))
	}
	p.needHelp(deliveries)
}

func (p *past) acknowledge(alert alerts.ID, d outbox.Delivery) (err error) {
	if d.Channel == notify.Email {
		_, err = p.Inbox.AnswerAlert(p.ctx, alert, replyrouter.Press{Delivery: d, Meaning: replyparse.Safe})
	} else {
		_, err = p.Inbox.Reply(p.ctx, notify.Reply{Channel: notify.SMS, From: d.Address, To: ourNumber, Text: "OK"})
	}
	return err
}

func (p *past) needHelp(deliveries []outbox.Delivery) {
	for _, d := range deliveries {
		if d.Channel == notify.SMS && d.State == outbox.Delivered {
			_, err := p.Inbox.Reply(p.ctx, notify.Reply{Channel: notify.SMS, From: d.Address, To: ourNumber, Text: "MEDICAL bad cough"})
			p.did(err)
			break
		}
	}
	p.pass(70 * time.Second)
	page, err := p.Replies.List(dispatcher.Actor, replies.Query{})
	p.did(err)
	for _, reply := range page.Replies {
		p.did(p.Replies.Handle(p.ctx, dispatcher.Actor, reply.ID))
	}
}

// openEOC has the President miss the call, so that command starts further down the line.
func (p *past) openEOC() eoc.ID {
	board, err := p.EOC.Start(p.ctx, dispatcher, eoc.CalloutRequest{Level: "limited", Reason: "Chemical spill in Science 210."})
	p.did(err)
	for _, answer := range []eoc.Answer{
		{Contact: "police-chief", For: "operations", Accept: true},
		{Contact: "risk"},
		{Contact: "public-affairs", Accept: true, ETAMinutes: 10},
		{Contact: "nurse", Accept: true},
	} {
		p.pass(24 * time.Second)
		p.order(board.ID, answer)
	}
	p.pass(25 * time.Second) // the President's turn runs out
	p.pass(35 * time.Second)
	p.order(board.ID, eoc.Answer{Contact: "vp-instruction", Accept: true, ETAMinutes: 5})
	p.order(board.ID, eoc.NewPeriod{Hours: 4, Objectives: "Account for everybody. Keep the building empty. Make room 210 safe."})
	for _, who := range []string{"police-chief", "vp-instruction", "nurse", "public-affairs"} {
		p.pass(2 * time.Minute)
		p.order(board.ID, eoc.CheckIn{Contact: who})
	}
	p.order(board.ID, eoc.Briefing{Summary: "The building is empty. We need a hazmat team."})
	return board.ID
}

func (p *past) getAid(incident incidents.ID, callout eoc.ID) {
	p.order(callout, eoc.AskForAid{Kind: "hazmat team", Quantity: 1, Mode: "scramble", Staging: "Lot C", Contact: "Campus Police"})
	p.pass(80 * time.Second)
	p.order(callout, eoc.Answer{Contact: "county", Accept: true, ETAMinutes: 20})
	p.pass(4 * time.Minute)
	p.order(callout, eoc.AidProgress{Request: 1, Agency: "county"})
	p.file(incident, coordinator, incidents.NewGeneralMessage{
		To: "Director of Facilities", From: "Operations Section Chief", Subject: "Air handling in the Science Building",
		Text:       "Shut down the air handlers on the second floor, and leave the fume hoods running.\nSend a floor plan to Lot C.",
		ApprovedBy: "EOC Director",
	})
	p.pass(7 * time.Minute)
	p.file(incident, coordinator, incidents.GeneralReply{
		Message: 1, From: "Director of Facilities", Text: "The air handlers are off. The floor plan is on its way.",
	})
	p.pass(11 * time.Minute)
	p.order(callout, eoc.AidProgress{Request: 1, Agency: "county", Arrived: true})
	p.pass(5 * time.Minute)
}

func (p *past) order(callout eoc.ID, order eoc.Order) {
	by := inCharge
	switch order.(type) {
	case eoc.Answer, eoc.CheckIn, eoc.CheckOut, eoc.AidProgress:
		by = dispatcher
	}
	_, err := p.EOC.Do(p.ctx, by, callout, order)
	p.did(err)
}

func (p *past) file(incident incidents.ID, by auth.Caller, order incidents.Order) {
	_, err := p.Incidents.Do(p.ctx, by, incident, order)
	p.did(err)
}
