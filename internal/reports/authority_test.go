package reports_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/drafts"
	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/protocols"
)

func TestTheReportSaysWhoOrWhatWasBehindEachAlert(t *testing.T) {
	t.Parallel()
	s := sitetest.Start(t, sitetest.Options{})
	trigger := func(action protocols.Action, doubt string) intake.Arrival {
		request := alerts.Request{Chain: protocols.Chain{{Action: action}}, Zones: []string{"science"}}
		arrival, err := db.Result(s.Context(), s.DB, db.Decision, func(tx *db.Tx) (intake.Arrival, error) {
			return s.Intake.SendOrOffer(tx, intake.Proposal{Source: "panic button", Request: request, ReviewReason: doubt})
		})
		s.Must(err)
		return arrival
	}
	trigger(protocols.Secure, "")
	offered := trigger(protocols.Lockdown, "A person must decide.")
	s.Advance(time.Minute)
	_, err := s.Intake.Accept(s.Context(), planner.Actor, offered.Offer)
	s.Must(err)

	advisory := alerts.Request{Advisory: true, Zones: []string{"main"}, FreeText: alerts.FreeText{Detail: "Classes are canceled."}}
	writer := auth.Caller{Actor: auth.Actor{Name: "writer", Role: auth.PIO}}
	draft, err := s.Drafts.Submit(s.Context(), writer, drafts.Submission{Request: advisory})
	s.Must(err)
	s.Advance(time.Minute)
	draft, err = s.Drafts.Get(draft.ID)
	s.Must(err)
	_, err = s.Drafts.Approve(s.Context(), planner, draft.ID, draft.Review.Digest)
	s.Must(err)

	expectInOrder(t, textOf(t, s.As(auth.Viewer).Get("/incidents/1/after-action").Expect(http.StatusOK)),
		"Alert 1: Secure", "Confirmed by No person", "Sent by panic button",
		"Alert 2: Lockdown", "Confirmed by planner 03/02/2027 10:01:00",
		"Alert 3: Advisory", "Confirmed by writer 03/02/2027 10:01:00 Approved by planner 03/02/2027 10:02:00",
		"Timeline", "set off alert 1", "offered to dispatch", "Alert 1 replaced by alert 2", "Draft 1")
}
