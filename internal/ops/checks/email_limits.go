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

// A hostedRelay holds a mail service's published limits. Zero means no known limit.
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
		caveat: "delivers only inside your own organization, so personal addresses get nothing",
	}
	hostedRelays = map[string]hostedRelay{
		"smtp.office365.com":     microsoft365,
		"smtp.hve.mx.microsoft":  highVolume,
		"smtp-hve.office365.com": highVolume,
		"smtp-relay.gmail.com":   {name: "Google's relay", recipientsPerDay: 10_000, recipientsPerMessage: 100},
		"smtp.gmail.com":         {name: "Gmail", messagesPerDay: 2000, recipientsPerDay: 10_000},
	}
)

// relayLimits pairs one relay's settings with its host's published limits.
type relayLimits struct {
	config.Relay
	host hostedRelay
}

func limitsOf(relay config.Relay) relayLimits {
	host, _, _ := net.SplitHostPort(relay.Address)
	return relayLimits{relay, hostedRelays[strings.ToLower(strings.TrimSuffix(host, "."))]}
}

// orUnlimited converts zero to infinity.
func orUnlimited[Number int | float64](n Number) float64 { return cmp.Or(float64(n), math.Inf(1)) }

func (r relayLimits) perMessage() float64 { return float64(max(r.RecipientsPerMessage, 1)) }

// perSecond and perDay count recipients.
func (r relayLimits) perSecond() float64 {
	return min(orUnlimited(r.MessagesPerSecond), orUnlimited(r.host.perSecond)) * r.perMessage()
}

func (r relayLimits) perDay() float64 {
	return min(orUnlimited(r.host.recipientsPerDay), orUnlimited(r.host.messagesPerDay)*r.perMessage())
}

// mismatches reports the settings that exceed the host's limits.
func (r relayLimits) mismatches() (findings []Finding) {
	host := r.host
	if float64(r.RecipientsPerMessage) > orUnlimited(host.recipientsPerMessage) {
		findings = Fault.Findingf("%s takes %d recipients to a message: lower recipients_per_message in %s.",
			host.name, host.recipientsPerMessage, r.Name)
	}
	if float64(r.Connections) > orUnlimited(host.connections) {
		findings = append(findings, Note.Findingf("%s refuses more than %d connections: lower connections in %s.",
			host.name, host.connections, r.Name)...)
	}
	if orUnlimited(r.MessagesPerSecond) > orUnlimited(host.perSecond) {
		findings = append(findings, Note.Findingf("%s takes %.0f messages a minute: set messages_per_second = %g in %s.",
			host.name, host.perSecond*60, host.perSecond, r.Name)...)
	}
	if host.caveat != "" {
		findings = append(findings, Note.Findingf("%s %s.", host.name, host.caveat)...)
	}
	return findings
}

func emailSpeed(emails int, relays []config.Relay, lifetime time.Duration) (findings []Finding) {
	var perSecond, perDay float64
	var hostNames []string
	remedy := "add [[smtp.relays]], or use a campus relay or a bulk mail service"
	for _, relay := range relays {
		limits := limitsOf(relay)
		perSecond, perDay = perSecond+limits.perSecond(), perDay+limits.perDay()
		hostNames = append(hostNames, limits.host.name)
		findings = append(findings, limits.mismatches()...)
		if limits.RecipientsPerMessage <= 1 {
			remedy = "set smtp.recipients_per_message to send in bulk, or use a campus relay or a bulk mail service"
		}
	}
	hosts := strings.Join(slices.Compact(hostNames), " and ")
	switch {
	case emails == 0:
		return findings
	case float64(emails) > perDay:
		findings = append(findings, Fault.Findingf("%s will take %s emails a day, so %s of %s would never be sent. "+
			"Use a campus relay or a bulk mail service.",
			hosts, formatInt(int(perDay)), formatInt(emails-int(perDay)), formatInt(emails))...)
	case float64(2*emails) > perDay:
		findings = append(findings, Note.Findingf("%s will take %s emails a day, which is one alert to %s but not its All Clear. "+
			"Use a campus relay or a bulk mail service.", hosts, formatInt(int(perDay)), formatInt(emails))...)
	}
	if math.IsInf(perSecond, 1) {
		return append(findings, OK.Findingf("%s will go as fast as the relay takes them, which this does not measure. "+
			"If it has a limit, set messages_per_second.", formatCount(emails, "email"))...)
	}
	work := alerts.Workload{Messages: emails, Takes: seconds(float64(emails) / perSecond)}
	estimate := fmt.Sprintf("%s at %s a minute will take %s",
		formatCount(emails, "email"), formatQuantity(perSecond*60, "recipient"), formatDuration(work.Takes))
	return append(findings, speedFindings(work, lifetime, estimate, remedy)...)
}
