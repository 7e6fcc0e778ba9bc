package push

// A Payload is the JSON that a device receives. It has the form of a declarative push, which Safari 18.4 and later can
// show with no service worker.
//
// A service worker's push handler should:
//
//  1. Take the Notification from event.notification if that is set, as it is in Safari, or else from
//     event.data.json().notification. Data is in its data property either way.
//  2. Look for a notification with the same Tag and a higher Data.Order, among those that it shows or has shown. If there
//     is one, this push is out of date: show that one again silently, since a push that shows nothing costs the permission.
//  3. Otherwise show this one, with no sound or vibration if Silent is set.
//  4. Once it is shown, POST an empty body to Data.Receipt. Only then does the push count as delivered. Success
//     is a 204. Try again later after a 429, a 5xx or a network error, and never after another status.
//  5. Open Navigate when the notification is tapped.
type Payload struct {
	// WebPush is always 8030, which marks a declarative push.
	WebPush      int          `json:"web_push"`
	Notification Notification `json:"notification"`
	// Mutable is always true, so that Safari still runs the service worker.
	Mutable bool `json:"mutable"`
}

// A Notification is what a device shows. Its names are those of the Notifications API.
type Notification struct {
	Title string `json:"title"`
	Body  string `json:"body"`
	// Language is a BCP 47 tag, such as "es".
	Language string `json:"lang"`
	// Navigate is the page to open.
	Navigate string `json:"navigate"`
	// Tag is the same for pushes that replace one another. Every message about a protective action has ActionTag.
	Tag string `json:"tag"`
	// Silent is set if the recipient may be hiding, so the device must not sound or vibrate.
	Silent bool `json:"silent"`
	// Mutable repeats Payload.Mutable, where the first versions of Safari's declarative push look for it.
	Mutable bool `json:"mutable"`
	Data    Data `json:"data"`
}

// ActionTag is the Tag of every instruction, update, release and retraction of a protective action, live or drill.
const ActionTag = "action"

// Data is the part of a Notification that is for the service worker.
type Data struct {
	// Order is higher for a push that was sent later. It is exact as a JavaScript number, and is the time of sending in
	// microseconds since 1970.
	Order int64 `json:"order"`
	// Action is the protective action that the push tells people to take, such as "lockdown". It is empty for a release, a
	// retraction, an advisory or a notice.
	Action string `json:"action,omitempty"`
	Drill  bool   `json:"drill,omitempty"`
	// Receipt is the URL to POST to once the push has been shown. It needs no cookie. A test push has none.
	Receipt string `json:"receipt,omitempty"`
}
