package checks

import (
	"context"
	"fmt"

	"github.com/tocsin/tocsin/notify"
)

var providerWords = map[notify.Kind]struct{ carries, sound string }{
	notify.SMS:   {"texts", "Twilio takes the credentials. Only `tocsin test-send` shows that carriers take the texts."},
	notify.Voice: {"calls", "Twilio takes the credentials."},
	notify.Email: {"email", "The relay takes the connection and the sender."},
}

// Provider probes one sender or relay, with a check that sends nothing and says how to fix what it finds.
func Provider(name string, kind notify.Kind, check func(context.Context) error) Probe {
	words := providerWords[kind]
	return Probe{Name: fmt.Sprintf("%s (%s)", words.carries, name), Vital: true, Run: func(ctx context.Context) []Finding {
		if err := check(ctx); err != nil {
			return Fault.Say("%s", Sentence(err))
		}
		return OK.Say("%s", words.sound)
	}}
}

// Unusable is the result for a part that cannot even be set up.
func Unusable(name string, err error) Result {
	const effect = "Until then the daemon will not start, and the rest cannot be checked."
	return Result{Name: name, Findings: Fault.Say("%s %s", Sentence(err), effect)}
}
