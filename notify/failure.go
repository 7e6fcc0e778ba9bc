package notify

import (
	"slices"
	"time"
)

// A Failure is an attempt that did not succeed.
type Failure struct {
	Cause Cause
	// Detail is the provider's error code and message, for whoever has to fix it. It is logged, so it must hold no
	// secret, phone number or email address.
	Detail string
	// Provider names the provider that failed, on a channel that has named ones.
	Provider string
	// Earlier is another provider's failure in the same attempt, if the message failed over.
	Earlier *Failure
	// NotBefore, if set, is the earliest time for another attempt, as when the provider has named one.
	NotBefore time.Time
	// Untried is set, with NotBefore, if the channel held the message back. That does not count as an attempt.
	Untried bool
}

// ErrNoCapacity is the failure of a message that no provider was given, because those that could take it were busy.
var ErrNoCapacity = &Failure{Cause: Throttled, Detail: "no provider that works has room"}

// Sequence returns every provider's failure in the attempt, ending with f.
func (f *Failure) Sequence() (all []*Failure) {
	for ; f != nil; f = f.Earlier {
		all = append(all, f)
	}
	slices.Reverse(all)
	return all
}

func (f *Failure) Error() string {
	if f.Detail == "" {
		return f.Cause.Explain()
	}
	return f.Cause.Explain() + ": " + f.Detail
}

// A Cause is why an attempt failed. The retry policy weighs it against what happens to other messages.
type Cause string

// Permanent causes, for which the same provider is not expected to do better next time. Explain describes each one.
const (
	BadAddress   Cause = "bad_address"
	NotMobile    Cause = "not_mobile"
	OptedOut     Cause = "opted_out"
	Unreachable  Cause = "unreachable"
	Filtered     Cause = "filtered"
	Rejected     Cause = "rejected"
	NotSpoken    Cause = "not_spoken"
	PartlySpoken Cause = "partly_spoken" // the instruction was given, without its detail or in fewer languages
	NoAnswer     Cause = "no_answer"
	Expired      Cause = "expired"
)

// Temporary causes, which are retried until the message expires.
const (
	// Deferred means that the provider cannot take this address for now.
	Deferred Cause = "deferred"
	// Throttled means that messages are being sent too fast.
	Throttled Cause = "throttled"
	// Unavailable means that the provider is down, and certainly did not take the message.
	Unavailable Cause = "unavailable"
	// Misconfigured is like Unavailable. Messages wait, so that correcting the settings loses none.
	Misconfigured Cause = "misconfigured"
	// ProviderFailing replaces a cause that blames the address, when the provider gives it for many addresses.
	ProviderFailing Cause = "provider_failing"
	// Unconfirmed means that the provider may have taken the message. It is
	// tried again only a few times, since each attempt may be a duplicate.
	Unconfirmed Cause = "unconfirmed"
	// Interrupted means that a more urgent message preempted this one, or the context ended.
	Interrupted Cause = "interrupted"
)

// Temporary reports whether another attempt may succeed.
func (c Cause) Temporary() bool {
	switch c {
	case Deferred, Throttled, Unavailable, Misconfigured, ProviderFailing, Unconfirmed, Interrupted:
		return true
	default:
		return false
	}
}

var explanations = map[Cause]string{
	BadAddress:      "the number or address does not exist",
	NotMobile:       "the number cannot take texts",
	OptedOut:        "the person has opted out",
	Unreachable:     "the phone is off or out of coverage",
	Filtered:        "the carrier or mail system blocked the message",
	Rejected:        "the provider refused the message",
	NotSpoken:       "the tone sounded but nothing was spoken",
	PartlySpoken:    "the announcement was made, but not all of it",
	NoAnswer:        "nobody answered the call",
	Expired:         "the message expired before it could be delivered",
	Deferred:        "the provider cannot take this address just now",
	Throttled:       "the provider asked us to slow down",
	Unavailable:     "the provider is down or cannot be reached",
	Misconfigured:   "the provider refused our account or settings",
	ProviderFailing: "the provider was failing many other messages too",
	Unconfirmed:     "the provider did not confirm that it took the message",
	Interrupted:     "sending was interrupted",
}

// Explain describes the cause in plain English.
func (c Cause) Explain() string {
	if explanation, ok := explanations[c]; ok {
		return explanation
	}
	return string(c)
}
