package twilio

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"github.com/twilio/twilio-go/client"

	"github.com/tocsin/tocsin/notify"
)

// causeByErrorCode maps Twilio's error codes, whether they come in a response or a callback.
var causeByErrorCode = map[int]notify.Cause{
	13223: notify.BadAddress,
	13224: notify.BadAddress,
	21211: notify.BadAddress,
	21214: notify.BadAddress,
	21217: notify.BadAddress,
	21265: notify.BadAddress, // a short code
	30005: notify.BadAddress,

	21614: notify.NotMobile,
	21635: notify.NotMobile,
	30006: notify.NotMobile,

	21610: notify.OptedOut,
	30003: notify.Unreachable,

	30004: notify.Filtered,
	30007: notify.Filtered,
	30450: notify.Filtered, // taken for SMS pumping

	20429: notify.Throttled,
	21611: notify.Throttled, // the number's queue is full
	22005: notify.Throttled, // the call queue is full
	30001: notify.Throttled, // the service's queue is full
	30022: notify.Throttled, // over the 10DLC rate
	30036: notify.Throttled, // it waited in Twilio's queue past its validity

	// The account.
	10001: notify.Misconfigured,
	20003: notify.Misconfigured,
	20005: notify.Misconfigured,
	30002: notify.Misconfigured,
	// The sender.
	21210: notify.Misconfigured,
	21212: notify.Misconfigured,
	21213: notify.Misconfigured,
	21601: notify.Misconfigured,
	21603: notify.Misconfigured,
	21606: notify.Misconfigured,
	21659: notify.Misconfigured,
	21660: notify.Misconfigured,
	21661: notify.Misconfigured,
	21701: notify.Misconfigured,
	21703: notify.Misconfigured,
	21704: notify.Misconfigured,
	21705: notify.Misconfigured,
	30023: notify.Misconfigured,
	30024: notify.Misconfigured,
	30032: notify.Misconfigured,
	30033: notify.Misconfigured,
	30034: notify.Misconfigured,
	30035: notify.Misconfigured,
	30037: notify.Misconfigured,
	// The callback URL.
	21609: notify.Misconfigured,
}

// fixByErrorCode says what to do about the faults of a sender that no check can see.
var fixByErrorCode = map[int]string{
	21703: "add a number that can text these phones to the Messaging Service",
	21704: "add a number to the Messaging Service",
	21705: "correct the Messaging Service SID in from",
	30002: "ask Twilio to restore the suspended account",
	30007: "if carriers filter every text, ask Twilio to review the sender's registration",
	30023: "the sender's daily cap is used up, so add a sender or ask Twilio to raise the cap",
	30024: "ask Twilio to provision the sender with the carrier",
	30032: "have Twilio verify the toll-free number",
	30033: "ask Twilio to restore the suspended 10DLC campaign",
	30034: "register the number with a 10DLC campaign",
	30035: "wait for Twilio to finish registering the number, or add a sender",
	30036: "it expired in Twilio's queue; if many do, lower segments_per_second",
	30037: "ask Twilio to turn on outbound texts for the account",
}

func describeCode(code int) string {
	if fix, known := fixByErrorCode[code]; known {
		return fmt.Sprintf("error %d (%s)", code, fix)
	}
	return fmt.Sprintf("error %d", code)
}

// parseErrorResponse explains a response that is not 2xx. The detail is not yet redacted.
func parseErrorResponse(status int, body []byte) (cause notify.Cause, detail string) {
	var refusal client.TwilioRestError
	if err := json.Unmarshal(body, &refusal); err != nil || refusal.Code == 0 {
		// This came from a proxy in front of Twilio, so it says nothing about the recipient.
		return cmp.Or(statusCause(status), notify.Unavailable), fmt.Sprintf("HTTP %d with no Twilio error code", status)
	}
	detail = fmt.Sprintf("HTTP %d, %s: %s", status, describeCode(refusal.Code), refusal.Message)
	return cmp.Or(statusCause(status), causeByErrorCode[refusal.Code], notify.Rejected), detail
}

// statusCause returns the cause that an HTTP status determines by itself, if any.
func statusCause(status int) notify.Cause {
	switch status {
	case http.StatusTooManyRequests:
		return notify.Throttled
	case http.StatusUnauthorized, http.StatusForbidden, http.StatusNotFound, http.StatusMethodNotAllowed:
		return notify.Misconfigured
	case http.StatusRequestTimeout:
		return notify.Unavailable
	case http.StatusBadGateway, http.StatusGatewayTimeout: // a gateway passed the request on, and got no usable answer
		return notify.Unconfirmed
	}
	switch {
	case status >= http.StatusInternalServerError:
		return notify.Unavailable
	case status < http.StatusBadRequest: // a redirect, so base_url is wrong
		return notify.Misconfigured
	default:
		return ""
	}
}

// deliveryFailure explains a text or call that Twilio took and then gave up on.
// The code is 0 when Twilio gave none.
func deliveryFailure(status string, code int, fallback notify.Cause) *notify.Failure {
	detail := "status " + status
	if code != 0 {
		detail = detail + ", " + describeCode(code)
	}
	return &notify.Failure{Cause: cmp.Or(causeByErrorCode[code], fallback), Detail: detail}
}

// asFailure returns the Failure from an apiCall. Any other error is the SDK failing to decode a 2xx.
func asFailure(err error) *notify.Failure {
	if failure, ok := errors.AsType[*notify.Failure](err); ok {
		return failure
	}
	return &notify.Failure{Cause: notify.Unconfirmed, Detail: "the response was not Twilio's JSON"}
}

func receipt(sid *string) (notify.Receipt, error) {
	if orZero(sid) == "" {
		return notify.Receipt{}, &notify.Failure{Cause: notify.Unconfirmed, Detail: "the response had no sid"}
	}
	return notify.Receipt{ProviderID: *sid}, nil
}

// orZero reads one of the SDK's optional fields.
func orZero[T any](field *T) (value T) {
	if field != nil {
		value = *field
	}
	return value
}
