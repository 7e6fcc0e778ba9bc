// Package push sends Web Push messages to browsers and installed web apps (RFC 8030, 8291 and 8292).
//
// A browser makes a Subscription with the site's public Key. A Channel encrypts a Payload for that subscription alone,
// and posts it to the push service that the subscription names, provided that the Allowlist has that service.
package push

import "github.com/tocsin/tocsin/notify"

// Kind is the channel's name.
const Kind notify.Kind = "push"
