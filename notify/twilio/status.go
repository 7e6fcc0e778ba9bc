package twilio

import (
	"cmp"
	"net/url"
	"strconv"

	"github.com/tocsin/tocsin/notify"
)

const (
	messageIDParam = "id"
	// retryFragment asks Twilio to try a callback three more times after any
	// kind of failure. By default it tries once more, and only if it could not connect.
	retryFragment = "#rc=3&rp=all"
)

// statusURL includes our message ID, because a callback can arrive before the response that gives us Twilio's ID.
func statusURL(endpoint, messageID string) string {
	return endpoint + "?" + messageIDParam + "=" + url.QueryEscape(messageID) + retryFragment
}

func newTextReport(sid, status string, code int) notify.Report {
	return notify.Report{ProviderID: sid, Delivered: status == "delivered" || status == "read", Failure: textFailure(status, code)}
}

// attribute names the sender that a text went from, by its number or its Messaging Service, and tells it of a failure.
func attribute(senders []Config, report notify.Report, from, service string) notify.Report {
	for _, c := range senders {
		if c.From != from && c.From != service {
			continue
		}
		if report.Provider == "" || c.From == service { // a service's number may also be a sender by itself
			report.Provider = c.Name
		}
		if report.Failure != nil && c.OnDropped != nil {
			c.OnDropped(report.Failure)
		}
	}
	return report
}

// textFailure returns nil unless status says that the text will never arrive.
func textFailure(status string, code int) *notify.Failure {
	switch status {
	case "undelivered", "failed", "canceled": // with no known code, nothing shows that the phone is at fault
		return deliveryFailure(status, code, notify.Rejected)
	default:
		return nil
	}
}

func (h *webhooks) callReport(form url.Values) notify.Report {
	report := notify.Report{ProviderID: form.Get("CallSid")}
	for _, c := range h.senders {
		if report.Provider == "" && c.withDefaults().CallerID == form.Get("From") {
			report.Provider = c.Name
		}
	}
	switch status := form.Get("CallStatus"); status {
	case "completed":
		report.Delivered = true
	case "busy", "no-answer", "canceled":
		report.Failure = deliveryFailure(status, 0, notify.NoAnswer)
	case "failed":
		fallback := notify.Unreachable
		if errorCode(form) != 0 {
			fallback = notify.Rejected
		}
		switch form.Get("SipResponseCode") {
		case "404", "410", "484", "604": // not found, gone, incomplete, exists nowhere
			fallback = notify.BadAddress
		}
		report.Failure = deliveryFailure(status, errorCode(form), fallback)
	}
	return report
}

func messageSID(form url.Values) string {
	return cmp.Or(form.Get("MessageSid"), form.Get("SmsSid"))
}

// errorCode returns 0 when there is none.
func errorCode(form url.Values) int {
	code, _ := strconv.Atoi(form.Get("ErrorCode"))
	return code
}
