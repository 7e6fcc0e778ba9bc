package console_test

import (
	"testing"

	"github.com/tocsin/tocsin/internal/auth"
)

func TestTheTimeToReachPeopleIsForecastAndThenShown(t *testing.T) {
	s := start(t)
	dispatcher := signedIn(s, auth.Dispatch)
	dispatcher.open("/live/lockdown/confirm?zone=science").expectText("Forecast to reach", "99%", "This is a best case.")
	alert := s.As(auth.Dispatch).Issue(`{"action": "lockdown", "zones": ["science"]}`)
	s.WaitIdle()
	for _, path := range []string{alert, "/records/incident/1"} {
		dispatcher.open(path).expectText("Time to reach", "By any channel", "Not counting email", "under 1 s")
	}
}
