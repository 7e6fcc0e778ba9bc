package failover_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/channeltest"
	"github.com/tocsin/tocsin/notify/failover"
	"github.com/tocsin/tocsin/notify/twilio"
)

func TestConformance(t *testing.T) {
	for _, senders := range []int{1, 3} {
		t.Run(fmt.Sprint(senders, " senders"), func(t *testing.T) {
			channeltest.Run(t, func(t *testing.T) channeltest.Fixture { return newHarness(t, senders) })
		})
	}
}

func newHarness(t *testing.T, senders int) channeltest.Fixture {
	const sid, token, refused = "ACabcdefabcdef", "fedcbafedcbafedcba", "+18055550199"
	phones, err := twiliosim.Start(twiliosim.Options{AccountSID: sid, AuthToken: token})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(phones.Close)
	phones.SetFault(refused, twiliosim.Invalid)
	var members []*failover.Member
	for i := range senders {
		sms, err := twilio.NewSMS(twilio.Config{AccountSID: sid, AuthToken: token, From: number(i), BaseURL: phones.URL()})
		if err != nil {
			t.Fatal(err)
		}
		members = append(members, failover.NewMember(fmt.Sprint("sender ", i), sms, nil, nil))
	}
	return channeltest.Fixture{
		Channel:   failover.Join(members...),
		Addresses: []string{"+18055550101", "+18055550102", "+18055550103", "+442079460000"},
		Refused:   refused,
		Secrets:   []string{sid, token},
		Break:     phones.Outage,
		Received: func(t *testing.T, to string) string {
			text, err := phones.WaitText(t.Context(), to, 1)
			if err != nil {
				t.Error(err)
			}
			return text.Body
		},
		Stall: func() <-chan struct{} {
			hold := phones.HoldNext(1, twiliosim.BeforeAccepting)
			hanging, hangs := context.WithCancel(context.Background())
			go func() {
				defer hangs()
				_ = hold.Wait(t.Context(), 1)
			}()
			return hanging.Done()
		},
	}
}
