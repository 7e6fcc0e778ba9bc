package server

// A Class is a kind of request. Each has limits of its own, so a flood of one takes nothing from another.
type Class int

// The classes.
const (
	// Public is what anybody may read, and whatever is in no other class.
	Public Class = iota
	// Form is a stranger's POST, which may have to wait for the disk.
	Form
	// Recipient comes by a genuine link from a message.
	Recipient
	// SignIn is the sign-in pages and what they load.
	SignIn
	// Password is a try at signing in, which costs a hash.
	Password
	// Callback is from a provider. Its handler checks the signature without the database. It is never refused.
	Callback
	// Trigger is from a panic button or the like. Its handler checks the secret before reading the body. It is never refused.
	Trigger
	// Probe is a health check. It is never refused, or a flood would have the daemon taken out of service.
	Probe
	// staff has a credential that was vouched for. It is never refused, and never waits for a stranger.
	staff
	classes
)

var classNames = [classes]string{"public", "form", "recipient", "sign_in", "password", "callback", "trigger", "probe", "staff"}

func (c Class) String() string { return classNames[c] }

// checksItself reports whether the handler's answer shows who was asking.
func (c Class) checksItself() bool { return c == Callback || c == Trigger }

// A Claim is what a request appears to be.
type Claim struct {
	Class Class
	// Link, for a Recipient, is counted in place of the address, which a whole campus may share.
	Link string
	// Credential is any token or cookie that, if it is good, makes this a request from staff.
	Credential string
}

// A quota is a steady rate, and how many may come at once. The zero value is no limit.
type quota struct {
	perSecond, burst int
}

// terms are one class's limits.
type terms struct {
	each, all quota
	// atOnce bounds the requests in the handler, and so the database connections that they hold. Zero is no limit.
	atOnce int
}

// burstSeconds lets a crowd arrive together, as it does after an alert.
const burstSeconds = 10

func newLanes(limits Limits) (lanes [classes]*lane) {
	crowd := func(perSecond int) quota { return quota{perSecond, perSecond * burstSeconds} }
	// The classes that are never refused have a quota too, beyond which a connection is rested.
	for class, t := range [classes]terms{
		Public:    {each: crowd(limits.PerAddress), all: crowd(limits.PerSecond), atOnce: 2},
		Form:      {each: crowd(50), all: crowd(200), atOnce: 2},
		Recipient: {each: quota{2, 60}, atOnce: 16},
		SignIn:    {each: crowd(50), all: crowd(200)},
		Password:  {each: quota{2, 60}, all: quota{5, 100}},
		Callback:  {each: crowd(10), all: crowd(100)},
		Trigger:   {each: crowd(10), all: crowd(100)},
		Probe:     {each: crowd(50), all: crowd(200), atOnce: 1},
	} {
		lanes[class] = newLane(t)
	}
	return lanes
}
