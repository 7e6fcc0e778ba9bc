package notify

// A Device is what a channel that reaches registered devices needs besides a message's content. A queue fills it in just
// before each attempt, since all of it can change while a message waits.
type Device struct {
	// Endpoint, PublicKey and Secret are the device's subscription. They must not be logged.
	Endpoint, PublicKey, Secret string
	// Topic is the same for messages that replace one another. If it is empty, the message replaces nothing.
	Topic string
	// Action is the protective action that the message tells its recipient to take, if any.
	Action string
	// Silent is set if the device must not sound or vibrate.
	Silent bool
	// HasPage is set if the recipient's own link leads to a page about the message.
	HasPage bool
}
