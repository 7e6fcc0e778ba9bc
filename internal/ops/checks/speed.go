package checks

import (
	"context"
	"fmt"
	"math"
	"strconv"
	"time"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
)

const (
	// timely is how long an alert may take to reach everybody before the check objects.
	timely = 5 * time.Minute
	// shortCode is a short code's usual allowance, in segments a second.
	shortCode = 100
)

// Speed probes how long an alert to everybody would take, at the allowances in the settings.
func Speed(service *alerts.Service, settings *config.Config) Probe {
	return Probe{Name: "speed", Run: func(context.Context) (findings []Finding) {
		lifetime := settings.Alerts.ExpireAfter.Duration
		for _, channel := range []notify.Kind{notify.SMS, notify.Email, notify.Voice} {
			if !service.Outbox.Has(channel) {
				continue
			}
			work, err := toEverybody(service, settings, channel)
			perSecond := service.Outbox.Channels[channel].Limits().PerSecond
			switch {
			case err != nil:
				return Fault.Say("An alert to everybody cannot be worded or counted: %s", Sentence(err))
			case channel == notify.Email:
				findings = append(findings, emailSpeed(work.Messages, settings.SMTP.All(), lifetime)...)
			case work.Messages == 0:
			case channel == notify.SMS:
				findings = append(findings, textSpeed(work, perSecond, lifetime)...)
			default:
				findings = append(findings, callSpeed(work, perSecond, lifetime)...)
			}
		}
		return findings
	}}
}

// toEverybody words a real alert, so that each language costs the segments that it really takes.
func toEverybody(service *alerts.Service, settings *config.Config, channel notify.Kind) (alerts.Workload, error) {
	action := protocols.Lockdown
	if channel == notify.Voice { // no phone rings for a Lockdown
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

func textSpeed(work alerts.Workload, perSecond float64, lifetime time.Duration) []Finding {
	segments := int(math.Round(work.Takes.Seconds() * perSecond))
	claim := fmt.Sprintf("%s at %s a second will take %s",
		counted(work.Messages, "phone"), rate(perSecond, "segment"), span(work.Takes))
	if segments > work.Messages {
		claim += fmt.Sprintf(", since a Lockdown to them all is %s segments", grouped(segments))
	}
	remedy := "ask Twilio for a higher allowance, or add [[twilio.senders]]"
	if perSecond < shortCode {
		remedy = fmt.Sprintf("you need a short code, which would take %s", span(seconds(float64(segments)/shortCode)))
	}
	return verdict(work, lifetime, claim, remedy)
}

func callSpeed(work alerts.Workload, perSecond float64, lifetime time.Duration) []Finding {
	claim := fmt.Sprintf("%s at %s a second will take %s to place",
		counted(work.Messages, "call"), rate(perSecond, "call"), span(work.Takes))
	return verdict(work, lifetime, claim, "ask Twilio for more calls a second, or collect these people's mobile numbers")
}

func verdict(work alerts.Workload, lifetime time.Duration, claim, remedy string) []Finding {
	switch {
	case work.Takes > lifetime:
		unsent := int(math.Ceil(float64(work.Messages) * float64(work.Takes-lifetime) / float64(work.Takes)))
		return Fault.Say("%s; %s. An alert expires after %s, so about %s would never be sent.",
			claim, remedy, span(lifetime), grouped(unsent))
	case work.Takes > timely:
		return Note.Say("%s; %s.", claim, remedy)
	default:
		return OK.Say("%s.", claim)
	}
}

func seconds(n float64) time.Duration { return time.Duration(n * float64(time.Second)) }

func span(d time.Duration) string {
	switch {
	case d < time.Second:
		return "under a second"
	case d < 2*time.Minute:
		return counted(int(math.Round(d.Seconds())), "second")
	case d < 2*time.Hour:
		return counted(int(math.Round(d.Minutes())), "minute")
	default:
		return rate(math.Round(d.Hours()*10)/10, "hour")
	}
}

func grouped(n int) string { return message.NewPrinter(language.English).Sprint(n) }

func counted(n int, thing string) string { return rate(float64(n), thing) }

func rate(n float64, thing string) string {
	switch {
	case n == 1:
		return "1 " + thing
	case n == math.Trunc(n):
		return grouped(int(n)) + " " + thing + "s"
	default:
		return strconv.FormatFloat(n, 'g', 4, 64) + " " + thing + "s"
	}
}
