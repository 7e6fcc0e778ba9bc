package console_test

import (
	"testing"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

func TestTheBoardOffersToRetryWhatFailed(t *testing.T) {
	t.Parallel()
	s := sitetest.Start(t, sitetest.Options{})
	s.Carrier.SetFault(s.Phone("ana"), twiliosim.Invalid)
	board := s.As(auth.Dispatch).Issue(`{"action": "lockdown", "zones": ["science"]}`)
	s.WaitIdle()
	s.Carrier.SetFault(s.Phone("ana"), twiliosim.NoFault)

	s.NotContains(signedIn(s, auth.Viewer).open(board).expectText("1 failed").text(), "Retry what failed")
	signedIn(s, auth.Dispatch).open(board).submit("retry").expectText("1 failed delivery is being sent again")
	s.ExpectTexts("ana", "Lockdown!")
}
