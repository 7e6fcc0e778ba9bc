package pushsim

import (
	"context"
	"crypto/ecdh"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/tocsin/tocsin/notify/push"
)

// A Push is one message that a service accepted.
type Push struct {
	push.Notification
	// JSON is the whole payload, as a service worker's event.data has it.
	JSON           []byte
	At             time.Time
	TTL            time.Duration
	Topic, Urgency string
	// senderKey is the public key that it was encrypted with.
	senderKey string
}

// A Device is a browser with one subscription.
type Device struct {
	Subscription push.Subscription

	service   *Service
	serverKey string
	key       *ecdh.PrivateKey
	auth      []byte

	// The service's lock guards these.
	shown, held   []Push
	senderKeys    []string
	offline, gone bool
}

// Subscribe returns a new device, which takes pushes only from the holder of a VAPID key, given in base64url.
func (s *Service) Subscribe(serverKey string) (*Device, error) {
	key, err := ecdh.P256().GenerateKey(rand.Reader)
	if err != nil {
		return nil, err
	}
	d := &Device{service: s, serverKey: serverKey, key: key, auth: make([]byte, 16)}
	rand.Read(d.auth)
	path := "/push/" + rand.Text()
	d.Subscription = push.Subscription{
		Endpoint: s.url + path,
		Keys: push.SubscriptionKeys{
			P256DH: base64URL.EncodeToString(key.PublicKey().Bytes()), Auth: base64URL.EncodeToString(d.auth),
		},
	}
	s.change(func() { s.devices[path] = d })
	return d, nil
}

func (d *Device) receive(p Push) (status int, err error) {
	status = http.StatusCreated
	var shown []Push
	d.service.change(func() {
		switch {
		case d.gone:
			status, err = http.StatusGone, errors.New("the subscription has ended")
		case slices.Contains(d.senderKeys, p.senderKey):
			status, err = http.StatusBadRequest, errors.New("the sender has used this key before")
		default:
			d.senderKeys = append(d.senderKeys, p.senderKey)
			d.held = append(slices.DeleteFunc(d.held, func(old Push) bool { return p.Topic != "" && old.Topic == p.Topic }), p)
			shown = d.showHeld()
		}
	})
	d.announce(shown)
	return status, err
}

// showHeld needs the service's lock.
func (d *Device) showHeld() []Push {
	if d.offline {
		return nil
	}
	now := d.service.options.Clock.Now()
	fresh := slices.DeleteFunc(d.held, func(p Push) bool { return now.After(p.At.Add(p.TTL)) })
	d.shown, d.held = append(d.shown, fresh...), nil
	return fresh
}

func (d *Device) announce(shown []Push) {
	for _, p := range shown {
		if onShown := d.service.options.OnShown; onShown != nil {
			onShown(d, p)
		}
	}
}

// SetOffline has the service hold the device's pushes. Back online, it gets those that have not expired or been replaced.
func (d *Device) SetOffline(offline bool) {
	var shown []Push
	d.service.change(func() {
		d.offline = offline
		shown = d.showHeld()
	})
	d.announce(shown)
}

// Unsubscribe ends the subscription, so that the service answers 410.
func (d *Device) Unsubscribe() { d.service.change(func() { d.gone = true }) }

// Pushes returns what the device has been given so far.
func (d *Device) Pushes() []Push {
	d.service.mu.Lock()
	defer d.service.mu.Unlock()
	return slices.Clone(d.shown)
}

// WaitPush waits for the device's nth push, counting from 1.
func (d *Device) WaitPush(ctx context.Context, n int) (Push, error) {
	if err := d.service.wait(ctx, func() bool { return len(d.shown) >= n }); err != nil {
		return Push{}, err
	}
	return d.Pushes()[n-1], nil
}

// Confirm reports that a push was shown, as a service worker does. No device does so by itself.
func (s *Service) Confirm(ctx context.Context, p Push) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, p.Data.Receipt, nil)
	if err != nil {
		return err
	}
	response, err := s.client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusNoContent {
		return fmt.Errorf("the receipt was answered with %s", response.Status)
	}
	return nil
}
