package twilio

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	api "github.com/twilio/twilio-go/rest/api/v2010"
)

const (
	// A page must fit in maxResponseBytes.
	listPageSize = "20"
	maxListPages = 25
	// maxSendersChecked keeps the check of a large sender pool, which takes a request for each, within its time.
	maxSendersChecked = 20
)

// An InboundReport says where Twilio would send what people text or call back. Each entry names its fix.
type InboundReport struct {
	// Faults are the reasons why replies would be lost.
	Faults []string
	// Notes may be intentional.
	Notes []string
}

// CheckInbound asks Twilio whether replies to this sender are posted to PublicURL. It changes nothing.
// It is apart from Check because alerts still go out when it finds a fault. An error means that it could not find out.
func (s *SMS) CheckInbound(ctx context.Context) (InboundReport, error) {
	c := &inboundCheck{account: s.account, ctx: ctx}
	if c.PublicURL == "" {
		return InboundReport{Faults: []string{
			"Twilio cannot reach this machine, so every reply would be lost. Set public_url to an address on the internet.",
		}}, nil
	}
	err := c.checkTexts()
	if err == nil {
		err = c.checkCalls()
	}
	return c.report, err
}

type inboundCheck struct {
	*account
	ctx    context.Context
	report InboundReport
}

type messagingService struct {
	SID               string `json:"sid"`
	URL               string `json:"inbound_request_url"`
	Method            string `json:"inbound_method"`
	DefersToItsSender bool   `json:"use_inbound_webhook_on_number"`
}

// A messagingPage is one page of any of the lists that the check reads.
type messagingPage struct {
	Services   []messagingService `json:"services"`
	Numbers    []pooledSender     `json:"phone_numbers"`
	ShortCodes []pooledSender     `json:"short_codes"`
	Meta       struct {
		Next string `json:"next_page_url"`
	} `json:"meta"`
}

type pooledSender struct {
	Number    string `json:"phone_number"`
	ShortCode string `json:"short_code"`
}

// A webhook is one of Twilio's settings for where to post.
type webhook struct{ url, method string }

func (c *inboundCheck) checkTexts() error {
	if serviceSIDPattern.MatchString(c.From) {
		return c.checkOwnService()
	}
	// A service takes over the replies to every sender in its pool, even one that Tocsin sends from directly.
	all, err := c.list("/v1/Services")
	for i := 0; i < len(all.Services) && err == nil; i++ {
		service := all.Services[i]
		if service.DefersToItsSender {
			continue
		}
		var pool []string
		if pool, err = c.poolOf(service); slices.Contains(pool, c.From) {
			c.checkServiceWebhook(service, c.From+" is in the Messaging Service "+service.SID+", which")
			return nil
		}
	}
	return errors.Join(c.checkSender(c.From), err)
}

func (c *inboundCheck) checkOwnService() error {
	var service messagingService
	if err := fetchMessaging(c, "/v1/Services/"+c.From, nil, &service); err != nil {
		return err
	}
	if service.SID = c.From; !service.DefersToItsSender {
		c.checkServiceWebhook(service, "The Messaging Service "+c.From)
		return nil
	}
	pool, err := c.poolOf(service)
	if len(pool) > maxSendersChecked {
		c.report.Notes = append(c.report.Notes, fmt.Sprintf("The Messaging Service leaves replies to its %d senders, and only %d were "+
			"checked. Give the service itself the webhook %s.", len(pool), maxSendersChecked, c.textWebhook()))
	}
	for i := 0; i < min(len(pool), maxSendersChecked) && err == nil; i++ {
		err = c.checkSender(pool[i])
	}
	return err
}

func (c *inboundCheck) textWebhook() string { return c.PublicURL + inboundPath + retryFragment }

func (c *inboundCheck) checkServiceWebhook(service messagingService, subject string) {
	c.checkTextWebhook(webhook{service.URL, service.Method}, subject,
		`open Messaging > Services > `+service.SID+` > Integration, choose "Send a webhook", and set "Request URL"`)
}

func (c *inboundCheck) checkTextWebhook(found webhook, subject, steps string) {
	if problem := found.problem(c.PublicURL + inboundPath); problem != "" {
		c.report.Faults = append(c.report.Faults, fmt.Sprintf(
			"%s sends incoming texts %s, so every reply would be lost, requests for help included. "+
				"In Twilio's console, %s to %s with HTTP POST.", subject, problem, steps, c.textWebhook()))
	}
}

// checkSender checks the webhook of a number or short code itself.
func (c *inboundCheck) checkSender(sender string) error {
	call := c.newCall(c.ctx)
	if shortCodePattern.MatchString(sender) {
		code, err := call.findShortCode(sender)
		if err != nil || code == nil {
			return c.notFound(call, err)
		}
		c.checkTextWebhook(webhook{orZero(code.SmsUrl), orZero(code.SmsMethod)}, "The short code "+sender,
			`open Phone Numbers > Short codes > `+sender+`, and set "A message comes in"`)
		return nil
	}
	number, err := call.findNumber(sender)
	if err != nil || number == nil {
		return c.notFound(call, err)
	}
	found := webhook{orZero(number.SmsUrl), orZero(number.SmsMethod)}
	if sid := orZero(number.SmsApplicationSid); sid != "" { // a TwiML App overrides the number's own setting
		app, err := c.application(sid)
		if err != nil {
			return err
		}
		found = webhook{orZero(app.SmsUrl), orZero(app.SmsMethod)}
	}
	c.checkTextWebhook(found, "The number "+sender, numberSteps(sender, "A message comes in"))
	return nil
}

func numberSteps(number, setting string) string {
	return fmt.Sprintf(`open Phone Numbers > Active numbers > %s, choose "Webhook" for %q, and set its URL`, number, setting)
}

// checkCalls gives only notes, since a site may prefer to forward these calls to a person.
func (c *inboundCheck) checkCalls() error {
	for _, own := range slices.Compact([]string{c.From, c.CallerID}) {
		if !e164Pattern.MatchString(own) {
			continue
		}
		call := c.newCall(c.ctx)
		number, err := call.findNumber(own)
		if err != nil {
			return c.notFound(call, err)
		}
		if number == nil || number.Capabilities != nil && !number.Capabilities.Voice {
			continue // such as a verified caller ID, which rings outside Twilio
		}
		found := webhook{orZero(number.VoiceUrl), orZero(number.VoiceMethod)}
		if sid := orZero(number.VoiceApplicationSid); sid != "" {
			app, err := c.application(sid)
			if err != nil {
				return err
			}
			found = webhook{orZero(app.VoiceUrl), orZero(app.VoiceMethod)}
		}
		if problem := found.problem(c.PublicURL + incomingCallPath); problem != "" {
			c.report.Notes = append(c.report.Notes, fmt.Sprintf(
				"The number %s sends incoming calls %s, so somebody who calls back does not hear what is in force. "+
					"In Twilio's console, %s to %s with HTTP POST.", own, problem, numberSteps(own, "A call comes in"),
				c.PublicURL+incomingCallPath))
		}
	}
	return nil
}

// problem says where a webhook goes if that is not want, or returns "". It names only the host, since another
// system's address may hold a secret.
func (w webhook) problem(want string) string {
	found, err := url.Parse(w.url)
	wanted, _ := url.Parse(want) // Config.check has parsed PublicURL
	switch {
	case w.url == "":
		return "nowhere"
	case err != nil || found.Host == "":
		return "to an address that cannot be read"
	case !strings.EqualFold(found.Hostname(), wanted.Hostname()):
		return "to " + found.Hostname()
	case origin(found) != origin(wanted) || found.Path != wanted.Path:
		return "to the wrong address at " + found.Hostname()
	case strings.EqualFold(w.method, http.MethodGet):
		return "by HTTP GET"
	default:
		return ""
	}
}

// origin keeps the case of the host, which is part of what Twilio signs.
func origin(u *url.URL) string {
	defaultPort := map[string]string{"http": ":80", "https": ":443"}[u.Scheme]
	return u.Scheme + "://" + strings.TrimSuffix(u.Host, defaultPort)
}

func (c *inboundCheck) notFound(call *apiCall, err error) error {
	if err != nil {
		return call.explain(err, c.credentialSettings())
	}
	return errors.New("the sender is not one of this account's")
}

func (c *inboundCheck) application(sid string) (*api.ApiV2010Application, error) {
	call := c.newCall(c.ctx)
	app, err := call.service().FetchApplication(sid, nil)
	if err != nil {
		return nil, call.explain(err, c.credentialSettings())
	}
	return app, nil
}

// poolOf returns the numbers and short codes of a Messaging Service.
func (c *inboundCheck) poolOf(service messagingService) (senders []string, err error) {
	for _, kind := range []string{"/PhoneNumbers", "/ShortCodes"} {
		found, listErr := c.list("/v1/Services/" + url.PathEscape(service.SID) + kind)
		for _, sender := range slices.Concat(found.Numbers, found.ShortCodes) {
			senders = append(senders, sender.Number+sender.ShortCode)
		}
		if listErr != nil {
			return senders, listErr
		}
	}
	return senders, nil
}

// list reads every page. It takes only the query of a next page's address, so the credentials go to no other host.
func (c *inboundCheck) list(path string) (all messagingPage, err error) {
	query := url.Values{"PageSize": {listPageSize}}
	for range maxListPages {
		var page messagingPage
		if err := fetchMessaging(c, path, query, &page); err != nil {
			return all, err
		}
		all.Services = append(all.Services, page.Services...)
		all.Numbers, all.ShortCodes = append(all.Numbers, page.Numbers...), append(all.ShortCodes, page.ShortCodes...)
		next, err := url.Parse(page.Meta.Next)
		if err != nil || page.Meta.Next == "" {
			return all, err
		}
		query = next.Query()
	}
	return all, fmt.Errorf("the account's list of Messaging Services or their senders is over %d pages long", maxListPages)
}

func fetchMessaging[T any](c *inboundCheck, path string, query url.Values, into *T) error {
	call := c.newCall(c.ctx)
	response, err := call.SendRequest(http.MethodGet, messagingURL+path, query, nil)
	if err != nil {
		return call.explain(err, c.credentialSettings())
	}
	defer response.Body.Close()
	if json.NewDecoder(response.Body).Decode(into) != nil {
		return errors.New("the answer was not one that Twilio gives: check base_url")
	}
	return nil
}
