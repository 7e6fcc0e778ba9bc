package console_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/auth"
)

func TestTheBoardCountsTheScreensWhereAnAlertIsInForce(t *testing.T) {
	s := start(t)
	admin := signedIn(s, auth.Admin)
	for name, zone := range map[string]string{"Lobby": "science", "Lab": "science", "Desk": "library"} {
		admin.open("/screens").submit("register", "name", name, "zone", zone).expectText("It is registered")
	}
	all, _, err := s.Screens.List(auth.Operator("test"), "science")
	s.Must(err)
	s.Fetch(strings.Replace(all[0].URL, "/screen?", "/screen/check-in?", 1), "-").Expect(http.StatusNoContent)
	s.WaitUntil("a screen is online", func() bool {
		_, count, err := s.Screens.List(auth.Operator("test"), "")
		return err != nil || count.Online == 1
	})
	alert := s.As(auth.Dispatch).Issue(`{"action": "lockdown", "zones": ["science"]}`)
	admin.open(alert).expectText("1 of 2 in these zones online", "1 offline")
	admin.open("/screens").expectText("Never connected").submit("remove", "screen", "1").expectText("is no longer registered")
}
