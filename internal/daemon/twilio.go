package daemon

import (
	"errors"
	"fmt"

	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/notify/twilio"
)

func (o *channelBuilder) openTwilio() error {
	var errs []error
	// The allowance of calls is the account's, so only one of its senders places them.
	voiceAccounts := make(map[string]bool)
	for i, sender := range o.config.Twilio.All() {
		settings := o.twilioConfig(sender)
		err := o.openTexts(sender.Name, settings)
		if err == nil && sender.Calls() && !voiceAccounts[settings.AccountSID] {
			voiceAccounts[settings.AccountSID] = true
			err = o.openCalls(sender.Name, settings)
		}
		if err != nil && i > 0 {
			err = fmt.Errorf("[[twilio.senders]] %q: %w", sender.Name, err)
		}
		errs = append(errs, err)
	}
	if o.config.Twilio != nil && *o.config.Twilio.CallsPerSecond > 0 && len(voiceAccounts) == 0 {
		o.warnings = append(o.warnings, "Voice calls are off, since twilio.from is not a phone number. "+
			"Set caller_id to one, or calls_per_second = 0 if that is as you want it.")
	}
	return errors.Join(errs...)
}

func (o *channelBuilder) twilioConfig(sender config.Sender) twilio.Config {
	return twilio.Config{
		AccountSID:        o.resolveSecret(sender.Name+".account_sid", sender.AccountSID),
		AuthToken:         o.resolveSecret(sender.Name+".auth_token", sender.AuthToken),
		APIKey:            o.resolveSecret(sender.Name+".api_key", sender.APIKey),
		APISecret:         o.resolveSecret(sender.Name+".api_secret", sender.APISecret),
		From:              sender.From,
		CallerID:          sender.CallerID,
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

func (o *channelBuilder) openTexts(name string, settings twilio.Config) error {
	sms, err := twilio.NewSMS(settings)
	if err != nil {
		return err
	}
	o.addProvider(notify.SMS, name, sms, func() { sms.Close() })
	o.twilio = append(o.twilio, settings)
	return nil
}

func (o *channelBuilder) openCalls(name string, settings twilio.Config) error {
	voice, err := twilio.NewVoice(settings)
	if err == nil {
		o.addProvider(notify.Voice, name, voice, func() { voice.Close() })
	}
	return err
}
