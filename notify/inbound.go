package notify

import (
	"context"
	"errors"
)

// ErrUnknownText is returned, perhaps wrapped, when a provider is asked for the status of a text that it does not have.
var ErrUnknownText = errors.New("no account has such a text")

// A Listener receives delivery reports and replies from a provider. Providers repeat and reorder their callbacks, and
// a listener must handle both. A method returns a nil error only after it has stored its input.
type Listener interface {
	// Report stores the delivery status of a message that the provider accepted earlier.
	Report(ctx context.Context, r Report) error
	// Reply stores a person's reply and returns the answer to send back, or "" for none.
	Reply(ctx context.Context, r Reply) (answer string, err error)
}

// A CallAnswerer is a Listener that also answers calls to our numbers.
type CallAnswerer interface {
	// AnswerCall returns what to say to a caller, in order. from is not a phone number if the caller has withheld theirs.
	AnswerCall(ctx context.Context, from string) ([]Content, error)
}

// A Report is a provider's delivery status for one message. With neither Delivered nor Failure set, the message is
// still on its way.
type Report struct {
	MessageID  string
	ProviderID string
	// Provider names the provider that took the message, if that is known.
	Provider  string
	Delivered bool
	Failure   *Failure
}

// A Reply is a text that somebody sent us, or a key that they pressed during a call.
type Reply struct {
	Channel Kind
	// ProviderID is the same when the provider repeats this reply.
	ProviderID string
	// From is the person's number and To is ours, whoever placed the call.
	From, To string
	Text     string
	// MessageID names the call in which the key was pressed. A text has none.
	MessageID string
	// OptOut and OptIn are set when the provider has handled the text as an opt-out or opt-in keyword, such as STOP.
	OptOut, OptIn bool
	// AnsweredByProvider is set when the provider or the carrier replies to this text by itself, as it may to STOP or HELP.
	AnsweredByProvider bool
}
