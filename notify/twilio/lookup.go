package twilio

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"regexp"
	"slices"

	"github.com/tocsin/tocsin/notify"
)

// ErrUnknownText is returned by LookUp for a text that none of the accounts has. It wraps notify.ErrUnknownText.
var ErrUnknownText = fmt.Errorf("twilio: %w", notify.ErrUnknownText)

// A SID goes into a path, and one that came in a callback has not been checked.
var messageSIDPattern = regexp.MustCompile(`^\w{1,64}$`)

// Logs reads the delivery status of texts from Twilio's message logs. It has its own connections, so it never delays a send.
type Logs struct {
	senders  []Config
	accounts []*account
}

// NewLogs checks the senders and makes no request.
func NewLogs(senders []Config) (*Logs, error) {
	logs := &Logs{senders: senders}
	for _, c := range senders {
		if slices.ContainsFunc(logs.accounts, func(a *account) bool { return a.AccountSID == c.AccountSID }) {
			continue
		}
		a, err := newAccount(c)
		if err != nil {
			return nil, err
		}
		logs.accounts = append(logs.accounts, a)
	}
	return logs, nil
}

// LookUp asks each account in turn for a text's status. It returns the same report as the text's last callback,
// without the MessageID.
func (l *Logs) LookUp(ctx context.Context, providerID string) (notify.Report, error) {
	if !messageSIDPattern.MatchString(providerID) {
		return notify.Report{}, ErrUnknownText
	}
	var lookupErr error
	for _, a := range l.accounts {
		call := a.newCall(ctx)
		text, err := call.service().FetchMessage(providerID, nil)
		if err == nil {
			report := newTextReport(providerID, orZero(text.Status), orZero(text.ErrorCode))
			return attribute(l.senders, report, orZero(text.From), orZero(text.MessagingServiceSid)), nil
		}
		if call.status != http.StatusNotFound {
			lookupErr = asFailure(err)
		}
	}
	return notify.Report{}, cmp.Or(lookupErr, ErrUnknownText)
}

// Close drops the pooled connections.
func (l *Logs) Close() {
	for _, a := range l.accounts {
		a.transport.CloseIdleConnections()
	}
}
