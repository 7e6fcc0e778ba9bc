package twilio

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"

	api "github.com/twilio/twilio-go/rest/api/v2010"

	"github.com/tocsin/tocsin/notify"
)

// Check asks Twilio whether the credentials are good and the sender is the account's own.
// It sends and changes nothing. Its error says what to correct, and holds no secret.
func (s *SMS) Check(ctx context.Context) error {
	a := s.account
	if err := a.checkAccount(ctx); err != nil {
		return err
	}
	switch {
	case serviceSIDPattern.MatchString(a.From):
		return a.checkService(ctx)
	case shortCodePattern.MatchString(a.From):
		return a.checkShortCode(ctx)
	default:
		return a.checkTextNumber(ctx)
	}
}

// Check is like SMS.Check, for the number that calls come from.
func (v *Voice) Check(ctx context.Context) error {
	a := v.account
	if err := a.checkAccount(ctx); err != nil {
		return err
	}
	call := a.newCall(ctx)
	owned, err := call.findNumber(a.CallerID)
	if err != nil {
		return call.explainListing(err)
	}
	if owned != nil && (owned.Capabilities == nil || owned.Capabilities.Voice) {
		return nil
	}
	call = a.newCall(ctx)
	verified, err := call.service().PageOutgoingCallerId(new(api.ListOutgoingCallerIdParams).SetPhoneNumber(a.CallerID), "", "")
	if err != nil {
		return call.explainListing(err)
	}
	if len(verified.OutgoingCallerIds) == 0 {
		return errors.New("this account cannot call from that number: " +
			"set caller_id to one of its voice numbers or verified caller IDs")
	}
	return nil
}

// checkAccount uses the Auth Token even beside an API key. A standard key may not
// read the account, and nothing else would show a wrong token until a reply was refused.
func (a *account) checkAccount(ctx context.Context) error {
	if a.AuthToken == "" {
		return nil
	}
	call := a.newCall(ctx)
	call.header = newHeader(basicAuth(a.AccountSID, a.AuthToken))
	found, err := call.service().FetchAccount(a.AccountSID)
	switch {
	case err != nil:
		return call.explain(err, "account_sid and auth_token")
	case cmp.Or(orZero(found.Status), "active") != "active":
		return errors.New("the account is suspended or closed: see its billing page in Twilio's console")
	case orZero(found.Type) == "Trial":
		return errors.New("this is a trial account, which reaches only numbers verified with Twilio: upgrade it")
	default:
		return nil
	}
}

func (a *account) checkTextNumber(ctx context.Context) error {
	call := a.newCall(ctx)
	owned, err := call.findNumber(a.From)
	switch {
	case err != nil:
		return call.explainListing(err)
	case owned == nil:
		return errors.New("from is not one of this account's numbers: copy one from Active Numbers in Twilio's console")
	case owned.Capabilities != nil && !owned.Capabilities.Sms:
		return errors.New("from is a number that cannot send texts: choose one that Twilio's console lists for SMS")
	default:
		return nil
	}
}

func (a *account) checkShortCode(ctx context.Context) error {
	call := a.newCall(ctx)
	switch owned, err := call.findShortCode(a.From); {
	case err != nil:
		return call.explainListing(err)
	case owned == nil:
		return errors.New("from is not one of this account's short codes: copy one from Twilio's console")
	default:
		return nil
	}
}

// findShortCode returns nil if the short code is not the account's.
func (call *apiCall) findShortCode(digits string) (*api.ApiV2010ShortCode, error) {
	page, err := call.service().PageShortCode(new(api.ListShortCodeParams).SetShortCode(digits), "", "")
	if err != nil {
		return nil, err
	}
	for _, code := range page.ShortCodes { // the filter takes partial matches too
		if orZero(code.ShortCode) == digits {
			return &code, nil
		}
	}
	return nil, nil
}

func (a *account) checkService(ctx context.Context) error {
	call := a.newCall(ctx)
	response, err := call.SendRequest(http.MethodGet, messagingURL+"/v1/Services/"+a.From, nil, nil)
	switch {
	case call.status == http.StatusNotFound:
		return errors.New("from is not one of this account's Messaging Services: copy its SID from Twilio's console")
	case err != nil:
		return call.explain(err, a.credentialSettings())
	default:
		return response.Body.Close()
	}
}

// findNumber returns nil if the number is not the account's.
func (call *apiCall) findNumber(number string) (*api.ApiV2010IncomingPhoneNumber, error) {
	page, err := call.service().PageIncomingPhoneNumber(new(api.ListIncomingPhoneNumberParams).SetPhoneNumber(number), "", "")
	if err != nil {
		return nil, err
	}
	for _, owned := range page.IncomingPhoneNumbers {
		if orZero(owned.PhoneNumber) == number {
			return &owned, nil
		}
	}
	return nil, nil
}

func (a *account) credentialSettings() string {
	if a.APIKey != "" {
		return "account_sid, api_key and api_secret"
	}
	return "account_sid and auth_token"
}

// explainListing ignores a 404 from a gateway at base_url that accepted the Auth Token but cannot list numbers.
func (call *apiCall) explainListing(err error) error {
	if call.status == http.StatusNotFound && call.account.BaseURL != twilioURL && call.account.APIKey == "" {
		return nil
	}
	return call.explain(err, call.account.credentialSettings())
}

// explain adds the fix to a failed request. credentials names the settings that it was made with.
func (call *apiCall) explain(err error, credentials string) error {
	failure := asFailure(err)
	switch {
	case failure.Cause == notify.Interrupted:
		return fmt.Errorf("no answer from Twilio in time (%w): check that a firewall lets this machine reach it", call.ctx.Err())
	case call.status == http.StatusUnauthorized || call.status == http.StatusForbidden:
		return fmt.Errorf("the credentials were refused (%s): copy %s from Twilio's console", failure.Detail, credentials)
	case call.status == 0:
		return fmt.Errorf("no answer from Twilio (%s): check base_url, and this machine's firewall and HTTPS_PROXY", failure.Detail)
	case failure.Cause == notify.Unavailable || failure.Cause == notify.Throttled || call.status >= http.StatusInternalServerError:
		return fmt.Errorf("there is trouble at Twilio or on the way to it (%s): try again, and see its status page", failure.Detail)
	default:
		return fmt.Errorf("the answer was not one that Twilio gives (%s): check base_url and account_sid", failure.Detail)
	}
}
