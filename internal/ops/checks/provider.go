package checks

import (
	"context"
	"fmt"

	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/notify"
)

// A Route is one provider: an SMS sender, a voice account or a mail relay.
type Route struct {
	Name    string
	Kind    notify.Kind
	Channel notify.Channel
	Advice  Advice
}

// Advice holds what the checks say about a provider that depends on its vendor.
type Advice struct {
	// CheckPassed says what the provider's check has shown.
	CheckPassed string
	// SendFaster is a clause that says how to raise the provider's rate limit.
	SendFaster string
	// Unconfirmed says what to do about a test text whose delivery was never reported.
	Unconfirmed func(providerID string) string
}

// Provider returns a probe for one provider. check must send no message, and its error must say how to fix the problem.
func Provider(route Route, check func(context.Context) error) Probe {
	name := fmt.Sprintf("%s (%s)", channels.Of(route.Kind).CheckName, route.Name)
	return Probe{Name: name, Critical: true, Run: func(ctx context.Context) []Finding {
		if err := check(ctx); err != nil {
			return Fault.Findingf("%s", ErrorSentence(err))
		}
		return OK.Findingf("%s", route.Advice.CheckPassed)
	}}
}

// SetupFailure returns the result for a component that could not be initialized.
func SetupFailure(name string, err error) Result {
	const effect = "Until then a reload is refused, a restart fails or runs without this part, and the rest cannot be checked."
	return Result{Name: name, Findings: Fault.Findingf("%s %s", ErrorSentence(err), effect)}
}
