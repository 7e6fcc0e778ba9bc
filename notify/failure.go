package notify

// A Failure is an attempt that did not succeed.
type Failure struct {
	Cause Cause
	// Detail is the provider's error code and message, for whoever has to fix it. It is logged, so it must hold no
	// secret, phone number or email address.
	Detail string
}

func (f *Failure) Error() string {
	if f.Detail == "" {
		return f.Cause.Explain()
	}
	return f.Cause.Explain() + ": " + f.Detail
}

// A Cause is why an attempt failed. It decides what the dispatcher does next.
type Cause string

// Permanent causes, which are never retried. Explain describes each one.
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
	// Deferred concerns one address and does not slow the others.
	Deferred Cause = "deferred"
	// Throttled pauses the whole channel.
	Throttled Cause = "throttled"
	// Unavailable pauses the whole channel when it keeps happening.
	Unavailable Cause = "unavailable"
	// Misconfigured is like Unavailable. Messages wait, so that correcting the settings loses none.
	Misconfigured Cause = "misconfigured"
	// Unconfirmed means that the provider may have taken the message. It is
	// tried again only a few times, since each attempt may be a duplicate.
	Unconfirmed Cause = "unconfirmed"
	// Interrupted means that a more urgent message preempted this one, or the context ended.
	Interrupted Cause = "interrupted"
)

// Temporary reports whether another attempt may succeed.
func (c Cause) Temporary() bool {
	switch c {
	case Deferred, Throttled, Unavailable, Misconfigured, Unconfirmed, Interrupted:
		return true
	default:
		return false
	}
}

var explanations = map[Cause]string{
	BadAddress:    "the number or address does not exist",
	NotMobile:     "the number cannot take texts",
	OptedOut:      "the person has opted out",
	Unreachable:   "the phone is off or out of coverage",
	Filtered:      "the carrier or mail system blocked the message",
	Rejected:      "the provider refused the message",
	NotSpoken:     "the tone sounded but nothing was spoken",
	PartlySpoken:  "the announcement was made, but not all of it",
	NoAnswer:      "nobody answered the call",
	Expired:       "the message expired before it could be delivered",
	Deferred:      "the provider cannot take this address just now",
	Throttled:     "the provider asked us to slow down",
	Unavailable:   "the provider is down or cannot be reached",
	Misconfigured: "the provider refused our account or settings",
	Unconfirmed:   "the provider did not confirm that it took the message",
	Interrupted:   "sending was interrupted",
}

// Explain describes the cause in plain English.
func (c Cause) Explain() string {
	if explanation, ok := explanations[c]; ok {
		return explanation
	}
	return string(c)
}
