package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"strings"

	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/ops/checks"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/notify/twilio"
)

// openPhoneVendors opens each vendor of texts and calls. Outside the settings, only this file knows which there are.
func (o *channelBuilder) openPhoneVendors() {
	o.openTwilio()
}

var (
	twilioTextAdvice = checks.Advice{
		CheckPassed: "Twilio takes the credentials. Only `tocsin test-send` shows that carriers take the texts.",
		SendFaster:  "ask Twilio for a higher allowance, or add [[twilio.senders]]",
		Unconfirmed: func(sid string) string {
			return "Twilio took it, but has not said that it arrived: ask, or look up " + sid + " in its console"
		},
	}
	twilioCallAdvice = checks.Advice{CheckPassed: "Twilio takes the credentials.", SendFaster: "ask Twilio for more calls a second"}
)

// twilioVendor is the phoneVendor for the [twilio] section.
type twilioVendor struct {
	senders []twilioSender
}

type twilioSender struct {
	texts    provider
	settings twilio.Config
	sms      *twilio.SMS
}

func (*twilioVendor) webhookPrefix() string { return "/twilio/" }

func (v *twilioVendor) webhooks(listener notify.Listener, log *slog.Logger) http.Handler {
	return twilio.NewWebhooks(v.configs(), listener, log)
}

func (v *twilioVendor) openStatusLookup() (statusLookup, error) {
	return twilio.NewLogs(v.configs())
}

func (v *twilioVendor) replyProbes() (probes []checks.Probe) {
	for _, sender := range v.senders {
		probes = append(probes, checks.Probe{Name: "replies (" + sender.texts.Name() + ")", Run: sender.probeReplies})
	}
	return probes
}

func (s twilioSender) probeReplies(ctx context.Context) []checks.Finding {
	report, err := s.sms.CheckInbound(ctx)
	findings := checks.Fault.Findings(report.Faults)
	if err != nil { // only a note, since the sender's own probe fails if Twilio is down or refuses us
		const unchecked = "Where replies go could not be checked, so reply to a test text: "
		report.Notes = append(report.Notes, unchecked+checks.ErrorSentence(err))
	} else if len(findings) == 0 {
		findings = checks.OK.Findingf("Twilio posts replies to %s.", s.settings.PublicURL)
	}
	return append(findings, checks.Note.Findings(report.Notes)...)
}

// callVoices returns the voices that the settings add to the vendor's own.
func callVoices(c *config.Config) twilio.Voices {
	if c.Twilio == nil {
		return nil
	}
	return c.Twilio.Voices
}

func (v *twilioVendor) configs() (all []twilio.Config) {
	for _, sender := range v.senders {
		all = append(all, sender.settings)
	}
	return all
}

func (o *channelBuilder) openTwilio() {
	if o.config.Twilio == nil {
		return
	}
	vendor := &twilioVendor{}
	// The allowance of calls is the account's, so only one of its senders places them.
	voiceAccounts := make(map[string]bool)
	for i, sender := range o.config.Twilio.All() {
		settings := o.twilioConfig(sender)
		if isShortCode := strings.Trim(sender.From, "0123456789") == ""; isShortCode && o.config.HelpContact() == "" {
			o.warnings = append(o.warnings, "Carriers require the answer to HELP on the short code "+sender.From+
				" to name a contact. Set twilio.help_contact to a phone number or email address.")
		}
		part, err := "texts and calls through "+sender.Name, o.secretsMissing()
		if err == nil {
			err = vendor.openTexts(o, sender.Name, settings)
		}
		if err == nil && sender.Calls() && !voiceAccounts[settings.AccountSID] {
			part, err = "calls through "+sender.Name, vendor.openCalls(o, sender.Name, settings)
			voiceAccounts[settings.AccountSID] = err == nil
		}
		if err != nil && i > 0 {
			err = fmt.Errorf("[[twilio.senders]] %q: %w", sender.Name, err)
		}
		o.disabled.add(part, err)
	}
	if len(vendor.senders) == 0 {
		return
	}
	o.vendors = append(o.vendors, vendor)
	if *o.config.Twilio.CallsPerSecond > 0 && len(voiceAccounts) == 0 {
		o.warnings = append(o.warnings, "Voice calls are off, since twilio.from is not a phone number. "+
			"Set caller_id to one, or calls_per_second = 0 if that is as you want it.")
	}
}

func (o *channelBuilder) twilioConfig(sender config.Sender) twilio.Config {
	return twilio.Config{
		Name:              sender.Name,
		AccountSID:        o.resolveSecret(sender.Name+".account_sid", sender.AccountSID),
		AuthToken:         o.resolveSecret(sender.Name+".auth_token", sender.AuthToken),
		APIKey:            o.resolveSecret(sender.Name+".api_key", sender.APIKey),
		APISecret:         o.resolveSecret(sender.Name+".api_secret", sender.APISecret),
		From:              sender.From,
		CallerID:          sender.CallerID,
		Voices:            callVoices(o.config),
		BaseURL:           sender.BaseURL,
		PublicURL:         o.config.PublicURL,
		SegmentsPerSecond: *sender.SegmentsPerSecond,
		CallsPerSecond:    *sender.CallsPerSecond,
		Concurrency:       sender.Concurrency,
		Validity:          sender.Validity.Duration,
		Timeout:           sender.Timeout.Duration,
		Clock:             o.clock,
	}
}

func (v *twilioVendor) openTexts(o *channelBuilder, name string, settings twilio.Config) error {
	sms, err := twilio.NewSMS(settings)
	if err != nil {
		return err
	}
	v.senders = append(v.senders, twilioSender{o.addProvider(notify.SMS, name, sms, twilioTextAdvice), settings, sms})
	o.closers = append(o.closers, func() { sms.Close() })
	return nil
}

func (*twilioVendor) openCalls(o *channelBuilder, name string, settings twilio.Config) error {
	voice, err := twilio.NewVoice(settings)
	if err == nil {
		o.addProvider(notify.Voice, name, voice, twilioCallAdvice)
		o.closers = append(o.closers, func() { voice.Close() })
	}
	return err
}
