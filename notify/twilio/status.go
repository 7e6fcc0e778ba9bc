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

// notifyDropped passes a failure to the sender that the text went from, by its number or its Messaging Service.
func notifyDropped(senders []Config, report notify.Report, from, service string) {
	for _, c := range senders {
		if report.Failure != nil && c.OnDropped != nil && (c.From == from || c.From == service) {
			c.OnDropped(report.Failure)
		}
	}
}

// textFailure returns nil unless status says that the text will never arrive.
func textFailure(status string, code int) *notify.Failure {
	switch status {
	case "undelivered":
		return deliveryFailure(status, code, notify.Unreachable)
	case "failed", "canceled":
		return deliveryFailure(status, code, notify.Rejected)
	default:
		return nil
	}
}

func callReport(form url.Values) notify.Report {
	report := notify.Report{ProviderID: form.Get("CallSid")}
	switch status := form.Get("CallStatus"); status {
	case "completed":
		report.Delivered = true
	case "busy", "no-answer", "canceled":
		report.Failure = deliveryFailure(status, 0, notify.NoAnswer)
	case "failed":
		fallback := notify.Unreachable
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
