package checks

import (
	"cmp"
	"fmt"
	"math"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/config"
)

// A hostedRelay is a mail service's published limits. Zero is none that we know of.
type hostedRelay struct {
	name                             string
	perSecond                        float64
	recipientsPerDay, messagesPerDay int
	recipientsPerMessage             int
	connections                      int
	caveat                           string
}

var (
	microsoft365 = hostedRelay{name: "Microsoft 365", perSecond: 0.5, recipientsPerDay: 10_000, connections: 3}
	highVolume   = hostedRelay{
		name: "Microsoft High Volume Email", recipientsPerMessage: 50, connections: 100,
		caveat: "delivers only inside your own organisation, so personal addresses get nothing",
	}
	hostedRelays = map[string]hostedRelay{
		"smtp.office365.com":     microsoft365,
		"smtp.hve.mx.microsoft":  highVolume,
		"smtp-hve.office365.com": highVolume,
		"smtp-relay.gmail.com":   {name: "Google's relay", recipientsPerDay: 10_000, recipientsPerMessage: 100},
		"smtp.gmail.com":         {name: "Gmail", messagesPerDay: 2000, recipientsPerDay: 10_000},
	}
)

// A mailRoute is one relay's settings, beside what its host allows.
type mailRoute struct {
	config.Relay
	host hostedRelay
}

func routeOf(relay config.Relay) mailRoute {
	host, _, _ := net.SplitHostPort(relay.Address)
	return mailRoute{relay, hostedRelays[strings.ToLower(strings.TrimSuffix(host, "."))]}
}

// limit treats zero as none.
func limit[Number int | float64](n Number) float64 { return cmp.Or(float64(n), math.Inf(1)) }

func (r mailRoute) perMessage() float64 { return float64(max(r.RecipientsPerMessage, 1)) }

// perSecond and perDay count recipients.
func (r mailRoute) perSecond() float64 {
	return min(limit(r.MessagesPerSecond), limit(r.host.perSecond)) * r.perMessage()
}

func (r mailRoute) perDay() float64 {
	return min(limit(r.host.recipientsPerDay), limit(r.host.messagesPerDay)*r.perMessage())
}

// mismatches is where the settings ask for more than the host gives.
func (r mailRoute) mismatches() (findings []Finding) {
	host := r.host
	if float64(r.RecipientsPerMessage) > limit(host.recipientsPerMessage) {
		findings = Fault.Say("%s takes %d recipients to a message: lower recipients_per_message in %s.",
			host.name, host.recipientsPerMessage, r.Name)
	}
	if float64(r.Connections) > limit(host.connections) {
		findings = append(findings, Note.Say("%s refuses more than %d connections: lower connections in %s.",
			host.name, host.connections, r.Name)...)
	}
	if limit(r.MessagesPerSecond) > limit(host.perSecond) {
		findings = append(findings, Note.Say("%s takes %.0f messages a minute: set messages_per_second = %g in %s.",
			host.name, host.perSecond*60, host.perSecond, r.Name)...)
	}
	if host.caveat != "" {
		findings = append(findings, Note.Say("%s %s.", host.name, host.caveat)...)
	}
	return findings
}

func emailSpeed(emails int, relays []config.Relay, lifetime time.Duration) (findings []Finding) {
	var perSecond, perDay float64
	var capped []string
	remedy := "add [[smtp.relays]], or use a campus relay or a bulk mail service"
	for _, relay := range relays {
		route := routeOf(relay)
		perSecond, perDay = perSecond+route.perSecond(), perDay+route.perDay()
		capped = append(capped, route.host.name)
		findings = append(findings, route.mismatches()...)
		if route.RecipientsPerMessage <= 1 {
			remedy = "set smtp.recipients_per_message to send in bulk, or use a campus relay or a bulk mail service"
		}
	}
	hosts := strings.Join(slices.Compact(capped), " and ")
	switch {
	case emails == 0:
		return findings
	case float64(emails) > perDay:
		findings = append(findings, Fault.Say("%s will take %s emails a day, so %s of %s would never be sent. "+
			"Use a campus relay or a bulk mail service.", hosts, grouped(int(perDay)), grouped(emails-int(perDay)), grouped(emails))...)
	case float64(2*emails) > perDay:
		findings = append(findings, Note.Say("%s will take %s emails a day, which is one alert to %s but not its All Clear. "+
			"Use a campus relay or a bulk mail service.", hosts, grouped(int(perDay)), grouped(emails))...)
	}
	if math.IsInf(perSecond, 1) {
		return append(findings, OK.Say("%s will go as fast as the relay takes them, which this does not measure. "+
			"If it has a limit, set messages_per_second.", counted(emails, "email"))...)
	}
	work := alerts.Workload{Messages: emails, Takes: seconds(float64(emails) / perSecond)}
	claim := fmt.Sprintf("%s at %s a minute will take %s",
		counted(emails, "email"), rate(perSecond*60, "recipient"), span(work.Takes))
	return append(findings, verdict(work, lifetime, claim, remedy)...)
}
