package twilio

import (
	"context"
	"strings"
	"time"

	api "github.com/twilio/twilio-go/rest/api/v2010"

	"github.com/tocsin/tocsin/internal/format/gsm"
	"github.com/tocsin/tocsin/notify"
)

// Twilio's bounds on ValidityPeriod.
const (
	minValidity = time.Second
	maxValidity = 10 * time.Hour
)

// SMS is the notify.Channel for texts.
type SMS struct {
	account *account
}

// NewSMS checks c and returns a channel. It makes no request.
func NewSMS(c Config) (*SMS, error) {
	a, err := newAccount(c)
	if err != nil {
		return nil, err
	}
	return &SMS{account: a}, nil
}

// Limits implements notify.Channel. A message costs the segments that Send will use.
func (s *SMS) Limits() notify.Limits {
	return notify.Limits{
		Concurrency: s.account.Concurrency,
		PerSecond:   s.account.SegmentsPerSecond,
		Cost:        func(m notify.Message) int { return gsm.Segments(gsm.Fold(m.Text)) },
	}
}

// Send implements notify.Channel. It makes typography plain, so that a smart
// quote does not double the text's cost.
func (s *SMS) Send(ctx context.Context, m notify.Message) (notify.Receipt, error) {
	remaining := s.account.timeLeft(m)
	switch {
	case remaining <= 0:
		return notify.Receipt{}, &notify.Failure{Cause: notify.Expired}
	case strings.Contains(m.To, extensionSeparator):
		return notify.Receipt{}, &notify.Failure{Cause: notify.NotMobile, Detail: "the number has an extension"}
	case !e164Pattern.MatchString(m.To):
		return notify.Receipt{}, &notify.Failure{Cause: notify.BadAddress, Detail: "the number is not in E.164"}
	}

	created, err := s.account.newCall(ctx).service().CreateMessage(s.params(m, remaining))
	if err != nil {
		return notify.Receipt{}, asFailure(err)
	}
	// A message's first status has no callback, so a failure here is never reported again.
	if failure := textFailure(orZero(created.Status), orZero(created.ErrorCode)); failure != nil {
		return notify.Receipt{}, failure
	}
	return receipt(created.Sid)
}

func (s *SMS) params(m notify.Message, remaining time.Duration) *api.CreateMessageParams {
	params := new(api.CreateMessageParams)
	params.SetTo(m.To)
	params.SetBody(gsm.Fold(m.Text))
	params.SetValidityPeriod(int(min(max(remaining, minValidity), maxValidity) / time.Second))
	// A sudden burst to thousands of numbers is just what fraud detection looks for.
	params.SetRiskCheck("disable")
	if from := s.account.From; strings.HasPrefix(from, "MG") {
		params.SetMessagingServiceSid(from)
	} else {
		params.SetFrom(from)
	}
	if s.account.PublicURL != "" {
		params.SetStatusCallback(statusURL(s.account.PublicURL+textStatusPath, m.ID))
	}
	return params
}

// Close drops the pooled connections. Call it once sending has stopped.
func (s *SMS) Close() error {
	s.account.transport.CloseIdleConnections()
	return nil
}
