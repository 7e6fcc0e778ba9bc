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
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/test/testenv"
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
// How soon people are reached under lasting faults is checked on a fake clock, in package outbox.
func TestFaults(t *testing.T) {
	testenv.Slow(t, "kills the daemon many times")
	t.Parallel()
	for name, perMail := range map[string]int{"personal mail": 1, "bulk mail": 5} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := &faultRun{faultEnv: newFaultEnv(t, *faultSeed, perMail), injected: map[string]int{}}
			s.killAtTheWorstMoment()
			for s.kills < *faultKills || len(s.injected) < len(faults) {
				s.runCycle()
			}
			s.runLastingFaults()
			must(t, s.daemon.Process.Signal(os.Interrupt))
			must(t, s.daemon.Wait())
			must(t, exec.Command("tocsin", "records", "verify", "--config", s.settings).Run())
			s.checkViolations()
			t.Logf("seed %d: %d kills and %v", *faultSeed, s.kills, s.injected)
			s.locked(func() {
				c := s.checker
				t.Logf("%d instructions in %d messages, with duplicates %v of at most %v", c.latest, c.total, c.duplicates, c.allowed)
			})
		})
	}
}

// A fault injects one provider failure, and may return a function that undoes it.
type fault struct {
	name   string
	inject func(*faultEnv, *twiliosim.Carrier, *smtpsim.Relay) (undo func())
}

func failRequests(failure twiliosim.Failure) func(*faultEnv, *twiliosim.Carrier, *smtpsim.Relay) func() {
	return func(e *faultEnv, phones *twiliosim.Carrier, _ *smtpsim.Relay) func() {
		phones.FailNext(1+e.random.IntN(4), failure)
		return nil
	}
}

func setCallbacks(mode twiliosim.Callbacks) func(*faultEnv, *twiliosim.Carrier, *smtpsim.Relay) func() {
	return func(_ *faultEnv, phones *twiliosim.Carrier, _ *smtpsim.Relay) func() {
		phones.SetCallbacks(mode)
		return nil
	}
}

var faults = []fault{
	{"429", failRequests(twiliosim.TooManyRequests)},
	{"500", failRequests(twiliosim.ServerError)},
	{"HTML page", failRequests(twiliosim.BadGateway)},
	{"callbacks scrambled", setCallbacks(twiliosim.CallbacksScrambled)},
	{"callbacks lost", setCallbacks(twiliosim.CallbacksOff)},
	{"account down", func(_ *faultEnv, phones *twiliosim.Carrier, _ *smtpsim.Relay) func() { return phones.Outage() }},
	{"relay down", func(_ *faultEnv, _ *twiliosim.Carrier, mail *smtpsim.Relay) func() { return mail.Outage() }},
	{"text taken, no answer", func(e *faultEnv, phones *twiliosim.Carrier, _ *smtpsim.Relay) func() {
		e.locked(func() { e.checker.allowDuplicatesAnytime(notify.SMS, 1) })
		phones.HoldNext(1, twiliosim.AfterAccepting)
		return nil
	}},
	{"text hangs", func(_ *faultEnv, phones *twiliosim.Carrier, _ *smtpsim.Relay) func() {
		phones.HoldNext(1, twiliosim.BeforeAccepting)
		return nil
	}},
	{"mail taken, no answer", func(e *faultEnv, _ *twiliosim.Carrier, mail *smtpsim.Relay) func() {
		e.locked(func() { e.checker.allowDuplicatesAnytime(notify.Email, e.perMail) })
		mail.HoldNext(1, smtpsim.AfterAccepting)
		return nil
	}},
	{"mail hangs", func(_ *faultEnv, _ *twiliosim.Carrier, mail *smtpsim.Relay) func() {
		mail.HoldNext(1, smtpsim.BeforeAccepting)
		return nil
	}},
	{"connections dropped", func(e *faultEnv, _ *twiliosim.Carrier, mail *smtpsim.Relay) func() {
		e.locked(func() { e.checker.allowDuplicates(notify.Email, inFlight*e.perMail) })
		mail.DropConnections()
		return nil
	}},
}

// A faultRun injects faults in shuffled rounds, so that even a short run has them all.
type faultRun struct {
	*faultEnv
	pending  []int
	injected map[string]int
	kills    int
	// lockdown is the path of the one in force.
	lockdown string
}

func (s *faultRun) release() {
	s.locked(func() {
		s.checker.latest++
		s.checker.allClear = s.checker.latest
	})
	_, err := apiclient.Post[api.Sent](s.timeout(), s.client(), s.lockdown+"/release", struct{}{})
	must(s.t, err)
}

func (s *faultRun) runCycle() {
	s.release()
	s.injectFaults(1 + s.random.IntN(3))
	s.issue("hold")
	s.injectFaults(1 + s.random.IntN(3))
	s.lockdown = s.issue("lockdown")
	s.injectFaults(2 + s.random.IntN(4))
	s.await(math.MaxInt)
	s.checkViolations()
}

// runLastingFaults breaks each provider in turn for a whole Lockdown, with made-up codes, while a block of people cannot
// be reached at all. There are no kills, since a receipt that a kill loses is made up for only minutes later.
func (s *faultRun) runLastingFaults() {
	const dead = 12
	madeUpCode := func() int { return 39000 + s.random.IntN(1000) }
	madeUpStatus := func() [3]int { return [3]int{5, 9, s.random.IntN(1000)} }
	first := s.random.IntN(audienceSize - dead)
	for which, phones := range s.carriers {
		phones.SetCallbacks(twiliosim.CallbacksScrambled)
		for i := first; i < first+dead; i++ {
			person := sitetest.Person(fmt.Sprint("p", i), i)
			phones.SetLastingFault(person.Phones[0].Number, twiliosim.LastingFault{Status: 500, Code: madeUpCode()})
			s.relays[which].Reject(person.Emails[0], 450, [3]int{4, 9, 1}, "Not this one")
		}
	}
	s.locked(func() { s.checker.dead = dead })

	for which, status := range []int{0, 400} { // first in receipts, and then in the answer
		sender := fmt.Sprint("+1202555010", which)
		s.carriers[which].SetLastingFault(sender, twiliosim.LastingFault{Status: status, Code: madeUpCode()})
		s.relays[which].Reject(smtpsim.Everybody, 554, madeUpStatus(), "Not today")
		s.release()
		s.lockdown = s.issue("lockdown")
		s.await(math.MaxInt)
		s.checkViolations()
		s.carriers[which].SetLastingFault(sender, twiliosim.LastingFault{})
		s.relays[which].Allow(smtpsim.Everybody)
	}
}

func (s *faultRun) issue(action string) (path string) {
	request := api.AlertRequest{Step: api.Step{Action: action}, Zones: []string{"main"}}
	s.locked(func() {
		s.checker.latest++
		request.Detail = fmt.Sprintf("Order %d.", s.checker.latest)
	})
	sent, err := apiclient.Post[api.Sent](s.timeout(), s.client(), "/alerts", request)
	must(s.t, err)
	return "/alerts/" + sent.ID
}

// injectFaults injects some faults. Each lasts for some messages, and half of them end with a kill.
func (s *faultRun) injectFaults(times int) {
	for range times {
		if len(s.pending) == 0 {
			s.pending = s.random.Perm(len(faults))
		}
		next := faults[s.pending[0]]
		s.pending = s.pending[1:]
		s.injected[next.name]++
		which, messages, kill := s.random.IntN(2), s.random.IntN(audienceSize/2), s.random.IntN(2) == 0

		undo := next.inject(s.faultEnv, s.carriers[which], s.relays[which])
		s.await(messages)
		if kill && s.kills < *faultKills {
			s.kills++
			s.kill()
			s.start()
		}
		if undo != nil {
			undo()
		}
	}
}

// killAtTheWorstMoment kills the daemon when the Lockdown is barely queued, and every text in flight is accepted but
// unanswered.
func (s *faultRun) killAtTheWorstMoment() {
	var holds []*twiliosim.Hold
	for _, phones := range s.carriers {
		holds = append(holds, phones.HoldNext(inFlight, twiliosim.AfterAccepting))
	}
	s.lockdown = s.issue("lockdown")
	for _, hold := range holds {
		must(s.t, hold.Wait(s.timeout(), inFlight))
	}
	s.kills++
	s.kill()
	for _, hold := range holds {
		hold.Release()
	}
	s.start()
	s.await(math.MaxInt)
}

func (s *faultRun) checkViolations() {
	s.locked(func() {
		for _, violation := range s.checker.violations {
			s.t.Error(violation)
		}
	})
	if s.t.Failed() {
		s.t.FailNow()
	}
}
