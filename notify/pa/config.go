package pa

import (
	"time"

	"github.com/tocsin/tocsin/notify"
)

// Config describes a site's speakers and how to speak through them.
type Config struct {
	Speakers []Speaker
	Speech   Speech
	// Clock paces packets and dates requests. The time allowed to a synthesizer
	// or to a device's answer is always real, since neither of them follows this clock.
	Clock notify.Clock
}

// A Kind is a way of reaching a speaker.
type Kind string

// The kinds of speaker.
const (
	// RTP streams G.711 audio, usually to a multicast group.
	RTP Kind = "rtp"
	// HTTP sends the words to a PA controller, which speaks them itself.
	HTTP Kind = "http"
	// Polycom streams to a paging group of Polycom phones.
	Polycom Kind = "polycom"
	// SIP calls a paging extension, or a speaker that answers by itself.
	SIP Kind = "sip"
	// Algo has an Algo device play files that are stored on it.
	Algo Kind = "algo"
	// Axis streams to an Axis speaker over HTTP.
	Axis Kind = "axis"
)

// A Speaker is anything that can be paged: one horn, a multicast group, a controller's zone.
type Speaker struct {
	// Name is unique. A message names its speaker in To.
	Name string
	// Zone is passed on to a controller.
	Zone string
	Kind Kind
	// Address is host:port for RTP and Polycom, a sip: URI for SIP, and a URL for the rest.
	// Except for HTTP, speakers with the same address and Group are one device.
	Address string

	// Interface names the network interface for multicast. Empty leaves it to the routing table.
	Interface string
	// TTL is the hop limit for audio packets. Zero means 16 for multicast and the system's own for unicast.
	TTL int
	// DSCP is the traffic class for audio packets. Zero means 46, as for telephone calls; -1 means unmarked.
	DSCP int
	// Group is the Polycom paging group, from 1 to 25.
	Group int

	// Username and Password sign in to a phone system, or to an Algo or Axis device.
	Username, Password string
	// Fingerprint is the SHA-256, in hex, of the one certificate to accept over https.
	// It is for a device that signed its own.
	Fingerprint string

	// Files are the announcements stored on an Algo device. Each Name is the
	// recording names of its phrases joined by "+", such as "drill+lockdown".
	Files []Recording
	// FileLength is how long the longest of them plays, since the device does not say when one ends.
	FileLength time.Duration

	// Method is POST (the default), PUT, PATCH or GET. A GET carries a form in its query.
	Method string
	// ContentType is JSON (the default), XML, a form or plain text, and decides how values are escaped.
	ContentType string
	// Body is a text/template over ID, Speaker, Zone, Text, Announcement, Language,
	// Priority, Drill and Timestamp. Empty means all of them, laid out for ContentType.
	Body string
	// Secret, if set, signs each request with HMAC-SHA256.
	Secret string
	// Headers are for HTTP and SIP. One with no value removes a SIP auto-answer header.
	Headers []Header
}

// A Header is added to each request to a controller, or each call.
type Header struct {
	Name, Value string
}

// Speech configures text-to-speech and recordings for the speakers that are sent audio.
type Speech struct {
	// Command is a program and its arguments, run without a shell. It reads text
	// on standard input and writes WAV on standard output. "{language}" in an
	// argument becomes the message's language. Empty means flite for English if it
	// is installed, and otherwise espeak-ng.
	Command    []string
	Recordings []Recording
	// Languages are those that Warnings tries the synthesizer in, besides English.
	Languages []string
}

// A Recording is a WAV file that stands in for a phrase.
type Recording struct {
	// Name matches notify.Phrase.Recording. For a phrase with a Language of its
	// own, other than English, that comes first: "es.lockdown".
	Name string
	Path string
}
