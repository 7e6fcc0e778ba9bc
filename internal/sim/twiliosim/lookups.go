package twiliosim

import (
	"net/http"
	"slices"
)

// lookupHandler wraps a read-only request. An outage affects it, but other injected failures and holds do not.
func lookupHandler[T any](c *Carrier, find func(*http.Request) (T, *apiError)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var down bool
		c.update(func() {
			c.faultInjection.lookups++
			down = c.faultInjection.outages > 0
		})
		if down {
			outage.write(w, r)
			return
		}
		var found T
		apiErr := c.authenticate(r)
		if apiErr == nil {
			found, apiErr = find(r)
		}
		if apiErr != nil {
			writeJSON(w, apiErr.Status, apiErr)
			return
		}
		writeJSON(w, http.StatusOK, found)
	}
}

// Lookups counts the read-only requests so far.
func (c *Carrier) Lookups() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.faultInjection.lookups
}

// owns reports whether a number, short code or Messaging Service is the account's.
func (c *Carrier) owns(sender string) bool {
	return c.options.Senders == nil || slices.Contains(c.options.Senders, sender)
}

type accountResource struct {
	SID    string `json:"sid"`
	Status string `json:"status"`
	Type   string `json:"type"`
}

func (c *Carrier) findAccount(r *http.Request) (accountResource, *apiError) {
	sid := c.options.AccountSID
	if name, _, _ := r.BasicAuth(); name != sid { // a standard API key may not read the account
		return accountResource{}, newAPIError(http.StatusUnauthorized, 20003, "Authenticate")
	}
	if r.PathValue("file") != sid+".json" {
		return accountResource{}, notFound(r)
	}
	if c.options.Trial {
		return accountResource{SID: sid, Status: "active", Type: "Trial"}, nil
	}
	return accountResource{SID: sid, Status: "active", Type: "Full"}, nil
}

type senderResource struct {
	SID          string          `json:"sid,omitempty"`
	PhoneNumber  string          `json:"phone_number,omitempty"`
	ShortCode    string          `json:"short_code,omitempty"`
	Capabilities map[string]bool `json:"capabilities,omitempty"`
	webhookFields
}

// A senderPage is a list of one kind of sender.
type senderPage struct {
	Numbers    []senderResource `json:"incoming_phone_numbers,omitzero"`
	ShortCodes []senderResource `json:"short_codes,omitzero"`
	CallerIDs  []senderResource `json:"outgoing_caller_ids,omitzero"`
}

func (c *Carrier) listIfOwned(sender string, entry senderResource) []senderResource {
	if !c.owns(sender) {
		return []senderResource{}
	}
	return []senderResource{entry}
}

func (c *Carrier) findNumbers(r *http.Request) (senderPage, *apiError) {
	entry := senderResource{PhoneNumber: r.FormValue("PhoneNumber"), Capabilities: map[string]bool{"sms": true, "voice": true}}
	entry.webhookFields = c.numberFields(entry.PhoneNumber)
	return senderPage{Numbers: c.listIfOwned(entry.PhoneNumber, entry)}, nil
}

func (c *Carrier) findShortCodes(r *http.Request) (senderPage, *apiError) {
	entry := senderResource{ShortCode: r.FormValue("ShortCode")}
	to := c.webhooksOf(entry.ShortCode)
	entry.SMSURL, entry.SMSMethod = to.TextURL, to.Method
	return senderPage{ShortCodes: c.listIfOwned(entry.ShortCode, entry)}, nil
}

func (c *Carrier) findCallerIDs(r *http.Request) (senderPage, *apiError) {
	page := senderPage{CallerIDs: []senderResource{}}
	if number := r.FormValue("PhoneNumber"); slices.Contains(c.options.CallerIDs, number) {
		page.CallerIDs = append(page.CallerIDs, senderResource{PhoneNumber: number})
	}
	return page, nil
}
