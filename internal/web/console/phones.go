package console

import (
	"context"
	"strconv"
	"time"

	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// A Sandbox is the demo's simulated world, as the people in it see and hear it.
type Sandbox interface {
	Scene() Scene
	// Reply texts Tocsin from one of the Scene's phones.
	Reply(ctx context.Context, phone, text string) error
	// Sound returns the latest page so far, as a WAV file and as bare µ-law.
	Sound() (wav, muLaw []byte)
}

// A Scene is what has arrived.
type Scene struct {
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
func Phones(sandbox Sandbox) Pages {
	draw := func(v *visit) error {
		v.version = "" // the sandbox changes without the database changing
		return show(v, "phones", sandbox.Scene())
	}
	reply := func(v *visit) (next, error) {
		return v.here(""), usererr.Invalid.Wrap(sandbox.Reply(v.Context(), v.Value("phone"), v.Value("text")))
	}
	sound := func(v *visit) error {
		wav, muLaw := sandbox.Sound()
		content, kind := wav, "audio/wav"
		if v.Value("raw") != "" {
			content, kind = muLaw, "audio/basic"
		}
		v.w.Header().Set("Content-Type", kind)
		v.w.Header().Set("X-Page", strconv.Itoa(sandbox.Scene().Speaker.Page))
		_, err := v.w.Write(content)
		return err
	}
	return func(c *Console) {
		c.sections = append(c.sections, section{"Demo phones", "/phones", atSite.Read, 100})
		c.add(page{"/phones", atSite.Read, draw, []action{{"reply", atSite.Read, reply}}})
		c.add(page{"/phones/sound", atSite.Read, sound, nil})
	}
}
