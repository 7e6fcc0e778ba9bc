package channels_test

import (
	"slices"
	"testing"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/notify"
)

func TestEveryRowIsComplete(t *testing.T) {
	for i, kind := range channels.Kinds() {
		row := channels.Of(kind)
		if slices.Index(channels.Kinds(), kind) != i {
			t.Errorf("%s is in the table twice", kind)
		}
		if slices.Contains([]string{row.Name, row.Label, row.Noun, row.Plural, row.CheckName}, "") {
			t.Errorf("%s lacks one of its names", kind)
		}
		if !slices.Contains([]notify.Kind{notify.SMS, notify.Email, notify.PA, notify.Voice}, row.Wording) {
			t.Errorf("%s has the wording %q, which templates do not render", kind, row.Wording)
		}
		if channels.ReachesPlaces(kind) != (kind == notify.PA) || (row.Wording == notify.PA) != (kind == notify.PA) {
			t.Errorf("%s needs Addresses, and a wording other than PA's: only PA can reach places", kind)
		}
		if channels.ReachesPeople(kind) && row.Attention < 1 {
			t.Errorf("%s has no Attention", kind)
		}
		// No call is rendered during a Lockdown, and notices ring a phone only as a last resort.
		if row.Wording == notify.Voice && !row.Rings || row.Rings && row.Notices {
			t.Errorf("%s must ring if it has a call's wording, and must not carry notices if it rings", kind)
		}
	}
}

// An approval binds a draft's channels in this order, so changing it would void those that are waiting.
func TestTheReleasedChannelsKeepTheirOrder(t *testing.T) {
	if got := channels.Kinds()[:4]; !slices.Equal(got, []notify.Kind{"sms", "email", "pa", "voice"}) {
		t.Errorf("the table starts with %v", got)
	}
}

func TestAKindOutsideTheTableReachesNobody(t *testing.T) {
	const kind = "webhook"
	person := contacts.Person{Emails: []string{"a@example.edu"}, Devices: []contacts.Device{{Channel: kind, Address: "d1"}}}
	if channels.Known(kind) || channels.ReachesPeople(kind) || channels.ReachesPlaces(kind) {
		t.Error("a webhook is taken for a channel")
	}
	if got := channels.Addresses(person, kind); got != nil {
		t.Errorf("it has the addresses %v", got)
	}
}
