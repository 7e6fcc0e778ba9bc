package twiliosim

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// Webhooks is where a number or short code posts what it receives. An empty address is one that is not set.
type Webhooks struct {
	TextURL, CallURL string
	// Method is POST by default.
	Method string
	// ViaApp keeps these addresses in a TwiML App, and leaves the number's own empty.
	ViaApp bool
}

// A Service is a Messaging Service.
type Service struct {
	SID, InboundURL string
	// DefersToSenders leaves incoming texts to each sender's own webhook.
	DefersToSenders bool
	Senders         []string
}

// SetWebhooks gives one sender its own webhooks. Any other posts texts to the inbound URL, and calls to "voice" beside it.
func (c *Carrier) SetWebhooks(sender string, to Webhooks) {
	c.update(func() { c.webhooks[sender] = to })
}

// AddService lists a Messaging Service in the account. One that is not added has no senders, and uses the inbound URL.
func (c *Carrier) AddService(service Service) {
	c.update(func() { c.services = append(c.services, service) })
}

func (c *Carrier) webhooksOf(sender string) Webhooks {
	c.mu.Lock()
	defer c.mu.Unlock()
	to, own := c.webhooks[sender]
	if !own && c.inboundURL != "" {
		to = Webhooks{TextURL: c.inboundURL, CallURL: c.inboundURL[:strings.LastIndex(c.inboundURL, "/")] + "/voice"}
	}
	to.Method = cmp.Or(to.Method, http.MethodPost)
	return to
}

func (c *Carrier) findAddedService(matches func(Service) bool) (Service, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if i := slices.IndexFunc(c.services, matches); i >= 0 {
		return c.services[i], true
	}
	return Service{}, false
}

// textRoute returns where a text to one of our senders is posted, and the Messaging Service that has the sender, if any.
func (c *Carrier) textRoute(sender string) (address, serviceSID string) {
	service, pooled := c.findAddedService(func(s Service) bool { return slices.Contains(s.Senders, sender) })
	if pooled && !service.DefersToSenders {
		return service.InboundURL, service.SID
	}
	return c.webhooksOf(sender).TextURL, service.SID
}

// CallBack calls one of our numbers from a phone, and returns the call as the caller hears it.
func (c *Carrier) CallBack(ctx context.Context, from, to string) (Call, error) {
	call := Call{From: from, To: to}
	address := c.webhooksOf(to).CallURL
	if address == "" {
		return call, errors.New("carrier: the number has no webhook for calls")
	}
	c.update(func() { call.SID = c.newSID("CA") })
	form := url.Values{"CallSid": {call.SID}, "From": {from}, "To": {to}, "Direction": {"inbound"}, "CallStatus": {"ringing"}}
	script, err := c.fetchTwiML(ctx, address, form)
	call.Spoken, call.Language, call.Voice = script.spoken(), script.language, script.voice
	return call, err
}

// webhookFields are those of a number, a short code or a TwiML App.
type webhookFields struct {
	SMSURL           string `json:"sms_url,omitempty"`
	SMSMethod        string `json:"sms_method,omitempty"`
	VoiceURL         string `json:"voice_url,omitempty"`
	VoiceMethod      string `json:"voice_method,omitempty"`
	SMSApplication   string `json:"sms_application_sid,omitempty"`
	VoiceApplication string `json:"voice_application_sid,omitempty"`
}

func (w Webhooks) fields() webhookFields {
	return webhookFields{SMSURL: w.TextURL, SMSMethod: w.Method, VoiceURL: w.CallURL, VoiceMethod: w.Method}
}

// An app's SID is made from its number.
func (c *Carrier) numberFields(number string) webhookFields {
	to := c.webhooksOf(number)
	if app := "AP" + strings.TrimPrefix(number, "+"); to.ViaApp {
		return webhookFields{SMSApplication: app, VoiceApplication: app}
	}
	return to.fields()
}

func (c *Carrier) findApplication(r *http.Request) (webhookFields, *apiError) {
	return c.webhooksOf("+" + strings.TrimSuffix(strings.TrimPrefix(r.PathValue("file"), "AP"), ".json")).fields(), nil
}

type serviceResource struct {
	SID             string  `json:"sid"`
	InboundURL      *string `json:"inbound_request_url"`
	InboundMethod   string  `json:"inbound_method"`
	DefersToSenders bool    `json:"use_inbound_webhook_on_number"`
}

func (s Service) resource() serviceResource {
	found := serviceResource{SID: s.SID, InboundMethod: http.MethodPost, DefersToSenders: s.DefersToSenders}
	if s.InboundURL != "" {
		found.InboundURL = &s.InboundURL
	}
	return found
}

func (c *Carrier) service(r *http.Request) (Service, *apiError) {
	sid := r.PathValue("service")
	if service, added := c.findAddedService(func(s Service) bool { return s.SID == sid }); added {
		return service, nil
	}
	if !c.owns(sid) {
		return Service{}, notFound(r)
	}
	return Service{SID: sid, InboundURL: c.webhooksOf(sid).TextURL}, nil
}

func (c *Carrier) findService(r *http.Request) (serviceResource, *apiError) {
	service, apiErr := c.service(r)
	return service.resource(), apiErr
}

// A messagingPage is a page of one of the Messaging API's lists.
type messagingPage struct {
	Services   []serviceResource `json:"services,omitzero"`
	Numbers    []senderResource  `json:"phone_numbers,omitzero"`
	ShortCodes []senderResource  `json:"short_codes,omitzero"`
	Meta       pageMeta          `json:"meta"`
}

type pageMeta struct {
	Next *string `json:"next_page_url"`
}

func pageOf[T any](r *http.Request, all []T) (page []T, meta pageMeta) {
	size, _ := strconv.Atoi(r.FormValue("PageSize"))
	number, _ := strconv.Atoi(r.FormValue("Page"))
	size, number = cmp.Or(min(max(size, 0), 1000), 50), min(max(number, 0), len(all))
	start, end := min(number*size, len(all)), min((number+1)*size, len(all))
	if end < len(all) {
		query := url.Values{"PageSize": {strconv.Itoa(size)}, "Page": {strconv.Itoa(number + 1)}}
		meta.Next = new("http://" + r.Host + r.URL.Path + "?" + query.Encode())
	}
	return append([]T{}, all[start:end]...), meta
}

func (c *Carrier) listServices(r *http.Request) (page messagingPage, _ *apiError) {
	c.mu.Lock()
	defer c.mu.Unlock()
	var all []serviceResource
	for _, service := range c.services {
		all = append(all, service.resource())
	}
	page.Services, page.Meta = pageOf(r, all)
	return page, nil
}

func (c *Carrier) listPool(r *http.Request) (page messagingPage, apiErr *apiError) {
	service, apiErr := c.service(r)
	var numbers, codes []senderResource
	for _, sender := range service.Senders {
		if shortCode.MatchString(sender) {
			codes = append(codes, senderResource{ShortCode: sender})
		} else {
			numbers = append(numbers, senderResource{PhoneNumber: sender})
		}
	}
	if strings.HasSuffix(r.URL.Path, "/ShortCodes") {
		page.ShortCodes, page.Meta = pageOf(r, codes)
	} else {
		page.Numbers, page.Meta = pageOf(r, numbers)
	}
	return page, apiErr
}
