package checks

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"strconv"
	"time"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
)

const (
	// targetSendTime is the longest that an alert can take to reach everyone without a warning from the check.
	targetSendTime = 5 * time.Minute
	// shortCodeRate is a short code's usual allowance, in segments a second.
	shortCodeRate = 100
)

// Speed probes how long an alert to everybody would take, at the allowances in the settings.
func Speed(service *alerts.Service, settings *config.Config, routes []Route) Probe {
	sendFaster := make(map[notify.Kind]string)
	for _, route := range routes {
		sendFaster[route.Kind] = cmp.Or(sendFaster[route.Kind], route.Advice.SendFaster)
	}
	return Probe{Name: "speed", Run: func(context.Context) (findings []Finding) {
		lifetime := settings.Alerts.ExpireAfter.Duration
		for _, channel := range channels.ToPeople() {
			if !service.Outbox.HasChannel(channel) {
				continue
			}
			work, err := fullRosterWorkload(service, settings, channel)
			perSecond := service.Outbox.Channels[channel].Limits().PerSecond
			switch {
			case err != nil:
				return Fault.Findingf("An alert to everybody cannot be worded or counted: %s", ErrorSentence(err))
			case channel == notify.Email:
				findings = append(findings, emailSpeed(work.Messages, settings.SMTP.All(), lifetime)...)
			case work.Messages == 0:
			case channel == notify.SMS:
				findings = append(findings, textSpeed(work, perSecond, lifetime, sendFaster[channel])...)
			case channel == notify.Voice:
				findings = append(findings, callSpeed(work, perSecond, lifetime, sendFaster[channel])...)
			case perSecond > 0:
				findings = append(findings, messageSpeed(work, perSecond, lifetime, sendFaster[channel])...)
			}
		}
		return findings
	}}
}

// fullRosterWorkload previews a real alert to everyone, so that the segment count is accurate for each language.
func fullRosterWorkload(service *alerts.Service, settings *config.Config, channel notify.Kind) (alerts.Workload, error) {
	action := protocols.Lockdown
	if channels.Rings(channel) { // no phone rings for a Lockdown
		action = protocols.Secure
	}
	preview, err := service.Preview(alerts.Request{
		Chain: protocols.Chain{{Action: action}}, Zones: settings.Sites(), Channels: []string{string(channel)},
	})
	if err != nil {
		return alerts.Workload{}, err
	}
	return preview.Workloads[0], nil
}

func textSpeed(work alerts.Workload, perSecond float64, lifetime time.Duration, remedy string) []Finding {
	segments := int(math.Round(work.Takes.Seconds() * perSecond))
	estimate := fmt.Sprintf("%s at %s a second will take %s",
		formatCount(work.Messages, "phone"), formatQuantity(perSecond, "segment"), formatDuration(work.Takes))
	if segments > work.Messages {
		estimate += fmt.Sprintf(", since a Lockdown to them all is %s segments", formatInt(segments))
	}
	if perSecond < shortCodeRate {
		remedy = fmt.Sprintf("you need a short code, which would take %s", formatDuration(seconds(float64(segments)/shortCodeRate)))
	}
	return speedFindings(work, lifetime, estimate, remedy)
}

func callSpeed(work alerts.Workload, perSecond float64, lifetime time.Duration, remedy string) []Finding {
	estimate := fmt.Sprintf("%s at %s a second will take %s to place",
		formatCount(work.Messages, "call"), formatQuantity(perSecond, "call"), formatDuration(work.Takes))
	return speedFindings(work, lifetime, estimate, remedy+", or collect these people's mobile numbers")
}

// messageSpeed is for a channel that has no advice of its own.
func messageSpeed(work alerts.Workload, perSecond float64, lifetime time.Duration, remedy string) []Finding {
	noun := channels.Of(work.Channel).Noun
	estimate := fmt.Sprintf("%s at %s a second will take %s",
		formatCount(work.Messages, noun), formatQuantity(perSecond, noun), formatDuration(work.Takes))
	return speedFindings(work, lifetime, estimate, cmp.Or(remedy, "raise the channel's rate limit"))
}

func speedFindings(work alerts.Workload, lifetime time.Duration, estimate, remedy string) []Finding {
	switch {
	case work.Takes > lifetime:
		unsent := int(math.Ceil(float64(work.Messages) * float64(work.Takes-lifetime) / float64(work.Takes)))
		return Fault.Findingf("%s; %s. An alert expires after %s, so about %s would never be sent.",
			estimate, remedy, formatDuration(lifetime), formatInt(unsent))
	case work.Takes > targetSendTime:
		return Note.Findingf("%s; %s.", estimate, remedy)
	default:
		return OK.Findingf("%s.", estimate)
	}
}

func seconds(n float64) time.Duration { return time.Duration(n * float64(time.Second)) }

func formatDuration(d time.Duration) string {
	switch {
	case d < time.Second:
		return "under a second"
	case d < 2*time.Minute:
		return formatCount(int(math.Round(d.Seconds())), "second")
	case d < 2*time.Hour:
		return formatCount(int(math.Round(d.Minutes())), "minute")
	default:
		return formatQuantity(math.Round(d.Hours()*10)/10, "hour")
	}
}

func formatInt(n int) string { return message.NewPrinter(language.English).Sprint(n) }

func formatCount(n int, noun string) string { return formatQuantity(float64(n), noun) }

func formatQuantity(n float64, noun string) string {
	switch {
	case n == 1:
		return "1 " + noun
	case n == math.Trunc(n):
		return formatInt(int(n)) + " " + noun + "s"
	default:
		return strconv.FormatFloat(n, 'g', 4, 64) + " " + noun + "s"
	}
}
