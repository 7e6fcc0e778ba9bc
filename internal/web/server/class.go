package server

// A Class is a kind of request. Each has limits of its own, so a flood of one takes nothing from another.
type Class int

// The classes.
const (
	// Public is what anybody may read, and whatever is in no other class.
	Public Class = iota
	// Form is an anonymous POST, which may have to wait for the disk.
	Form
	// Recipient is a request for a validly signed link from a message.
	Recipient
	// App is an enrolled device asking what is in force, which a whole campus does at once after a push.
	App
	// SignIn is the sign-in pages and what they load.
	SignIn
	// Password is a sign-in attempt, which costs a password hash.
	Password
	// Callback is from a provider. Its handler checks the signature without the database. It is never refused.
	Callback
	// Trigger is from a panic button or the like. Its handler checks the secret before reading the body. It is never refused.
	Trigger
	// Probe is a health check. It is never refused, or a flood would have the daemon taken out of service.
	Probe
	// Screen is from a hallway display or kiosk. Thousands may share an address, and reconnect together after a restart.
	Screen
	// staff has a verified credential. It is never refused, and never waits for an anonymous request.
	staff
	numClasses
)

var classNames = [numClasses]string{
	"public", "form", "recipient", "app", "sign_in", "password", "callback", "trigger", "probe", "screen", "staff",
}

func (c Class) String() string { return classNames[c] }

// handlerAuthenticates reports whether the handler authenticates the client, so that its status shows the result.
func (c Class) handlerAuthenticates() bool { return c == Callback || c == Trigger }

// A Classification is how a request is classified before any credential has been verified.
type Classification struct {
	Class Class
	// Link, for a recipient or an enrolled device, is counted in place of the address, which a whole campus may share.
	Link string
	// Credential is any token or cookie that, if it is valid, makes this a request from staff.
	Credential string
}

// A quota is a token bucket: a steady rate and a burst size. The zero value is no limit.
type quota struct {
	perSecond, burst int
}

// classLimits holds the rate and concurrency limits of one class.
type classLimits struct {
	perClient, total quota
	// concurrency bounds the requests in the handler, and so the database connections that they hold. Zero is no limit.
	concurrency int
}

// burstSeconds allows for many people arriving together, as they do after an alert.
const burstSeconds = 10

func newClassLimiters(limits Limits) (limiters [numClasses]*classLimiter) {
	bursty := func(perSecond int) quota { return quota{perSecond, perSecond * burstSeconds} }
	// The classes that are never refused have a quota too, beyond which a connection is throttled.
	for class, l := range [numClasses]classLimits{
		Public:    {perClient: bursty(limits.PerAddress), total: bursty(limits.PerSecond), concurrency: 2},
		Form:      {perClient: bursty(50), total: bursty(200), concurrency: 2},
		Recipient: {perClient: quota{2, 60}, concurrency: 16},
		App:       {perClient: quota{2, 60}, total: bursty(2000), concurrency: 1},
		SignIn:    {perClient: bursty(50), total: bursty(200)},
		Password:  {perClient: quota{2, 60}, total: quota{5, 100}},
		Callback:  {perClient: bursty(10), total: bursty(100)},
		Trigger:   {perClient: bursty(10), total: bursty(100)},
		Probe:     {perClient: bursty(50), total: bursty(200), concurrency: 1},
		Screen:    {perClient: bursty(2000), total: bursty(4000), concurrency: 2},
	} {
		limiters[class] = newClassLimiter(l)
	}
	return limiters
}
