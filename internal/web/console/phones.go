package console

import (
	"context"
	"strconv"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// A DemoDevices gives access to the demo's simulated phones, mailbox and speaker.
type DemoDevices interface {
	Snapshot() DeviceSnapshot
	// Reply texts Tocsin from one of the simulated phones.
	Reply(ctx context.Context, phone, text string) error
	// Sound returns the latest page so far, as a WAV file and as bare µ-law.
	Sound() (wav, muLaw []byte)
}

// A DeviceSnapshot is a snapshot of what the simulated devices have received.
type DeviceSnapshot struct {
	Phones []Phone
	// Mails is newest first.
	Mails   []Mail
	Speaker Speaker
}

// A Phone is one person's texts, newest first.
type Phone struct {
	ID, Owner, About string
	Texts            []Text
}

// A Text is one bubble on a phone.
type Text struct {
	At       time.Time
	Body     string
	Outgoing bool
	// Push is set if it came as a push notification.
	Push *Push
}

// A Push is what a push notification has that a text does not.
type Push struct {
	Link   string
	Silent bool
}

// A Mail is one message in the inbox.
type Mail struct {
	At                  time.Time
	Subject, Text, Link string
}

// A Speaker is the latest page, in whichever zone. Page counts them, and is 0 before the first.
type Speaker struct {
	Page    int
	Zone    string
	At      time.Time
	Playing bool
}

// Phones adds the page on which a newcomer sees and hears an alert arrive. It is for the demo.
func Phones(devices DemoDevices) Feature {
	show := func(r *pageRequest) error {
		r.etag = "" // the simulators change without the database changing
		return render(r, "phones", devices.Snapshot())
	}
	reply := func(r *pageRequest) (nextPage, error) {
		return r.reload(""), usererr.Invalid.Wrap(devices.Reply(r.Context(), r.Value("phone"), r.Value("text")))
	}
	sound := func(r *pageRequest) error {
		wav, muLaw := devices.Sound()
		content, contentType := wav, "audio/wav"
		if r.Value("raw") != "" {
			content, contentType = muLaw, "audio/basic"
		}
		r.w.Header().Set("Content-Type", contentType)
		r.w.Header().Set("X-Page", strconv.Itoa(devices.Snapshot().Speaker.Page))
		_, err := r.w.Write(content)
		return err
	}
	return func(c *Console) {
		c.nav = append(c.nav, navItem{"Demo phones", "/phones", auth.Read, 100})
		c.addPage(page{"/phones", auth.Read, show, []formAction{{"reply", auth.Read, reply}}})
		c.addPage(page{"/phones/sound", auth.Read, sound, nil})
	}
}

// DemoApp adds the link that opens the app as somebody who has the panic button. It is for the demo.
func DemoApp(link func(context.Context) (string, error)) Feature {
	open := func(r *pageRequest) error {
		path, err := link(r.Context())
		if err == nil {
			r.redirect(nextPage{path: path})
		}
		return err
	}
	return func(c *Console) { c.addPage(page{"/phones/app", atSite.Read, open, nil}) }
}
