package checks

import (
	"context"
	"fmt"

	"github.com/tocsin/tocsin/notify"
)

var providerLabels = map[notify.Kind]struct{ noun, okMessage string }{
	notify.SMS:   {"texts", "Twilio takes the credentials. Only `tocsin test-send` shows that carriers take the texts."},
	notify.Voice: {"calls", "Twilio takes the credentials."},
	notify.Email: {"email", "The relay takes the connection and the sender."},
}

// Provider returns a probe for one provider. check must send no message, and its error must say how to fix the problem.
func Provider(name string, kind notify.Kind, check func(context.Context) error) Probe {
	labels := providerLabels[kind]
	return Probe{Name: fmt.Sprintf("%s (%s)", labels.noun, name), Critical: true, Run: func(ctx context.Context) []Finding {
		if err := check(ctx); err != nil {
			return Fault.Findingf("%s", ErrorSentence(err))
		}
		return OK.Findingf("%s", labels.okMessage)
	}}
}

// SetupFailure returns the result for a component that could not be initialized.
func SetupFailure(name string, err error) Result {
	const effect = "Until then the daemon will not start, and the rest cannot be checked."
	return Result{Name: name, Findings: Fault.Findingf("%s %s", ErrorSentence(err), effect)}
}
