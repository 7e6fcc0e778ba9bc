package console_test

import (
	"net/http"
	"testing"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/people/enrollment"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

func TestAPanicButtonIsApprovedPressedAcknowledgedAndRevoked(t *testing.T) {
	t.Parallel()
	s := sitetest.Start(t, sitetest.Options{Sections: "[panic_button]\ngroups = [\"staff\"]"})
	code, err := s.Enrollment.Invite(s.Context(), "ana", enrollment.SelfServiceLink)
	s.Must(err)
	phone := s.NewApp().Enroll(code)
	admin := signedIn(s, auth.Admin)
	admin.open("/people/person/ana/app").submit("approve", "device", "1").expectText("now has the panic button")
	admin.open("/people/app").expectText("1 of 2", "Poster to print")

	phone.Press(`"need": "help", "room": "12", "location": {"latitude": 34.9, "longitude": -120.4, "accuracy": 8}`).
		Expect(http.StatusOK)
	dispatch := signedIn(s, auth.Dispatch)
	dispatch.open("/alerts").expectText("Test Ana: Help is needed at Main Campus, Science Building, room 12")
	dispatch.open("/panic").expectText("34.90000, -120.40000 (within 8 m)", "no link to a 911 center").
		submit("acknowledge", "press", "1").expectText("acknowledged by")
	dispatch.open("/people/person/ana/app").submit("revoke", "device", "1").expectText("Revoked")
	phone.Press(`"need": "help"`).Expect(http.StatusUnauthorized)
}
