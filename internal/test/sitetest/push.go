package sitetest

import (
	"fmt"
	"path"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/delivery/subscriptions"
	"github.com/tocsin/tocsin/internal/sim/pushsim"
)

// startPush starts the push services, and returns the section that turns the channel on.
func (s *Site) startPush(keys string) string {
	for _, service := range []**pushsim.Service{&s.PushService, &s.OtherPushService} {
		started, err := pushsim.Start(pushsim.Options{Clock: s.Time})
		s.Must(err)
		s.T.Cleanup(started.Close)
		*service = started
	}
	return fmt.Sprintf("\n[push]\ncontact = \"mailto:police@example.org\"\norigins = [%q, %q]\n%s\n",
		s.PushService.URL(), s.OtherPushService.URL(), keys)
}

// Enroll gives somebody a new device at PushService. The site must have Options.Push.
func (s *Site) Enroll(id string) *pushsim.Device {
	s.T.Helper()
	return s.EnrollAt(s.PushService, id)
}

// EnrollAt gives somebody a new device at one of the push services.
func (s *Site) EnrollAt(service *pushsim.Service, id string) *pushsim.Device {
	s.T.Helper()
	device, err := service.Subscribe(s.Subscriptions.PublicKey())
	s.Must(err)
	_, err = s.Subscriptions.Add(s.ctx, auth.Operator("admin"),
		subscriptions.Registration{ContactID: id, Subscription: device.Subscription})
	s.Must(err)
	return device
}

// ExpectPush waits for a device's nth push, counting from 1, and checks that its title and body have all these words.
func (s *Site) ExpectPush(device *pushsim.Device, n int, words ...string) pushsim.Push {
	s.T.Helper()
	got, err := device.WaitPush(s.ctx, n)
	if err != nil {
		s.T.Fatalf("the device never got push %d, only %d", n, len(device.Pushes()))
	}
	s.Contains(got.Title+"\n"+got.Body, words...)
	return got
}

// ConfirmPush reports that a push was shown, and waits until it counts as delivered.
func (s *Site) ConfirmPush(shown pushsim.Push) {
	s.T.Helper()
	signer, err := auth.LoadLinkSigner(s.ctx, s.DB, subscriptions.ReceiptPurpose)
	s.Must(err)
	id, _ := signer.Verify(path.Base(shown.Data.Receipt))
	s.Must(s.PushService.Confirm(s.ctx, shown))
	s.WaitUntil("the push is delivered", func() bool {
		delivery, _, err := outbox.Get(s.DB, outbox.DeliveryID(id))
		s.Must(err)
		return delivery.State == outbox.Delivered
	})
}
