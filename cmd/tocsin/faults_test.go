package main

import (
	"flag"
	"fmt"
	"math"
	"os"
	"os/exec"
	"testing"

	"github.com/tocsin/tocsin/internal/sim/smtpsim"
	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/web/api"
	"github.com/tocsin/tocsin/internal/web/apiclient"
	"github.com/tocsin/tocsin/notify"
)

var (
	faultKills = flag.Int("kills", 5, "how many times TestFaults kills the daemon, in each mode of sending mail")
	faultSeed  = flag.Uint64("seed", 1, "chooses TestFaults's faults and their order; their timing is the machine's")
)

// TestFaults issues an All Clear, a Hold and a Lockdown, over and over and each on the heels
// of the last, while the daemon is killed and its providers fail in every way that they can.
//
// Everybody must get every Lockdown on both channels. Nobody may get an instruction after a newer one.
// Duplicates may not exceed the requests that were in flight when something was killed, cut or left hanging.
func TestFaults(t *testing.T) {
	t.Parallel()
	for name, perMail := range map[string]int{"personal mail": 1, "bulk mail": 5} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := &storm{world: newWorld(t, *faultSeed, perMail), dealt: map[string]int{}}
			s.killAtTheWorstMoment()
			for s.kills < *faultKills || len(s.dealt) < len(faults) {
				s.episode()
			}
			must(t, s.daemon.Process.Signal(os.Interrupt))
			must(t, s.daemon.Wait())
			must(t, exec.Command("tocsin", "records", "verify", "--config", s.settings).Run())
			s.judge()
			t.Logf("seed %d: %d kills and %v", *faultSeed, s.kills, s.dealt)
			s.change(func() {
				l := s.ledger
				t.Logf("%d instructions in %d messages, with duplicates %v of at most %v", l.latest, l.total, l.repeats, l.excused)
			})
		})
	}
}

// A fault spoils something, and may return what mends it.
type fault struct {
	name  string
	spoil func(*world, *twiliosim.Carrier, *smtpsim.Relay) (mend func())
}

func refusing(failure twiliosim.Failure) func(*world, *twiliosim.Carrier, *smtpsim.Relay) func() {
	return func(w *world, phones *twiliosim.Carrier, _ *smtpsim.Relay) func() {
		phones.FailNext(1+w.dice.IntN(4), failure)
		return nil
	}
}

func callingBack(mode twiliosim.Callbacks) func(*world, *twiliosim.Carrier, *smtpsim.Relay) func() {
	return func(_ *world, phones *twiliosim.Carrier, _ *smtpsim.Relay) func() {
		phones.SetCallbacks(mode)
		return nil
	}
}

var faults = []fault{
	{"429", refusing(twiliosim.TooManyRequests)},
	{"500", refusing(twiliosim.ServerError)},
	{"HTML page", refusing(twiliosim.BadGateway)},
	{"callbacks scrambled", callingBack(twiliosim.CallbacksScrambled)},
	{"callbacks lost", callingBack(twiliosim.CallbacksOff)},
	{"account down", func(_ *world, phones *twiliosim.Carrier, _ *smtpsim.Relay) func() { return phones.Outage() }},
	{"relay down", func(_ *world, _ *twiliosim.Carrier, mail *smtpsim.Relay) func() { return mail.Outage() }},
	{"text taken, no answer", func(w *world, phones *twiliosim.Carrier, _ *smtpsim.Relay) func() {
		w.change(func() { w.ledger.excuseWhenever(notify.SMS, 1) })
		phones.HoldNext(1, twiliosim.AfterAccepting)
		return nil
	}},
	{"text hangs", func(_ *world, phones *twiliosim.Carrier, _ *smtpsim.Relay) func() {
		phones.HoldNext(1, twiliosim.BeforeAccepting)
		return nil
	}},
	{"mail taken, no answer", func(w *world, _ *twiliosim.Carrier, mail *smtpsim.Relay) func() {
		w.change(func() { w.ledger.excuseWhenever(notify.Email, w.perMail) })
		mail.HoldNext(1, smtpsim.AfterAccepting)
		return nil
	}},
	{"mail hangs", func(_ *world, _ *twiliosim.Carrier, mail *smtpsim.Relay) func() {
		mail.HoldNext(1, smtpsim.BeforeAccepting)
		return nil
	}},
	{"connections dropped", func(w *world, _ *twiliosim.Carrier, mail *smtpsim.Relay) func() {
		w.change(func() { w.ledger.excuse(notify.Email, inFlight*w.perMail) })
		mail.DropConnections()
		return nil
	}},
}

// A storm deals faults from a shuffled deck, so that even a short one has them all.
type storm struct {
	*world
	deck  []int
	dealt map[string]int
	kills int
	// lockdown is the path of the one in force.
	lockdown string
}

func (s *storm) episode() {
	s.change(func() {
		s.ledger.latest++
		s.ledger.allClear = s.ledger.latest
	})
	_, err := apiclient.Post[api.Sent](s.patience(), s.client(), s.lockdown+"/release", struct{}{})
	must(s.t, err)
	s.blow(1 + s.dice.IntN(3))
	s.issue("hold")
	s.blow(1 + s.dice.IntN(3))
	s.lockdown = s.issue("lockdown")
	s.blow(2 + s.dice.IntN(4))
	s.await(math.MaxInt)
	s.judge()
}

func (s *storm) issue(action string) (path string) {
	request := api.AlertRequest{Step: api.Step{Action: action}, Zones: []string{"main"}}
	s.change(func() {
		s.ledger.latest++
		request.Detail = fmt.Sprintf("Order %d.", s.ledger.latest)
	})
	sent, err := apiclient.Post[api.Sent](s.patience(), s.client(), "/alerts", request)
	must(s.t, err)
	return "/alerts/" + sent.ID
}

// blow deals some faults, each for the length of some messages, and half of them with a kill at the end.
func (s *storm) blow(times int) {
	for range times {
		if len(s.deck) == 0 {
			s.deck = s.dice.Perm(len(faults))
		}
		next := faults[s.deck[0]]
		s.deck = s.deck[1:]
		s.dealt[next.name]++
		which, messages, kill := s.dice.IntN(2), s.dice.IntN(crowd/2), s.dice.IntN(2) == 0

		mend := next.spoil(s.world, s.carriers[which], s.relays[which])
		s.await(messages)
		if kill && s.kills < *faultKills {
			s.kills++
			s.kill()
			s.start()
		}
		if mend != nil {
			mend()
		}
	}
}

// killAtTheWorstMoment strikes when the Lockdown is barely listed, and every text in flight is taken and unanswered.
func (s *storm) killAtTheWorstMoment() {
	var holds []*twiliosim.Hold
	for _, phones := range s.carriers {
		holds = append(holds, phones.HoldNext(inFlight, twiliosim.AfterAccepting))
	}
	s.lockdown = s.issue("lockdown")
	for _, hold := range holds {
		must(s.t, hold.Wait(s.patience(), inFlight))
	}
	s.kills++
	s.kill()
	for _, hold := range holds {
		hold.Release()
	}
	s.start()
	s.await(math.MaxInt)
}

func (s *storm) judge() {
	s.change(func() {
		for _, wrong := range s.ledger.wrongs {
			s.t.Error(wrong)
		}
	})
	if s.t.Failed() {
		s.t.FailNow()
	}
}
