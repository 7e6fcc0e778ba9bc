package twiliosim

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode/utf16"
)

const (
	apiVersion      = "2010-04-01"
	accountsPath    = "/" + apiVersion + "/Accounts/"
	maxRequestBytes = 64 << 10
)

var phoneNumber = regexp.MustCompile(`^\+[1-9][0-9]{6,14}$`)

// An apiError is Twilio's error document.
type apiError struct {
	Code     int    `json:"code"`
	Message  string `json:"message"`
	MoreInfo string `json:"more_info"`
	Status   int    `json:"status"`
}

func newAPIError(status, code int, message string) *apiError {
	moreInfo := "https://www.twilio.com/docs/errors/" + strconv.Itoa(code)
	return &apiError{Code: code, Message: message, MoreInfo: moreInfo, Status: status}
}

func invalid(code int, message string) *apiError {
	return newAPIError(http.StatusBadRequest, code, message)
}

// resource holds the fields that Twilio's messages and calls have in common.
type resource struct {
	SID             string            `json:"sid"`
	AccountSID      string            `json:"account_sid"`
	APIVersion      string            `json:"api_version"`
	DateCreated     string            `json:"date_created"`
	DateUpdated     string            `json:"date_updated"`
	Direction       string            `json:"direction"`
	From            *string           `json:"from"`
	To              string            `json:"to"`
	Status          string            `json:"status"`
	Price           *string           `json:"price"`
	PriceUnit       string            `json:"price_unit"`
	URI             string            `json:"uri"`
	SubresourceURIs map[string]string `json:"subresource_uris"`
}

// newResource describes something just queued in collection, such as "Calls".
// sub is one of its subresources, such as "Events".
func (c *Carrier) newResource(collection, sub, sid, from, to string, at time.Time) resource {
	path := accountsPath + c.options.AccountSID + "/" + collection + "/" + sid
	date := at.UTC().Format(time.RFC1123Z)
	return resource{
		SID:             sid,
		AccountSID:      c.options.AccountSID,
		APIVersion:      apiVersion,
		DateCreated:     date,
		DateUpdated:     date,
		Direction:       "outbound-api",
		From:            &from,
		To:              to,
		Status:          "queued",
		PriceUnit:       "USD",
		URI:             path + ".json",
		SubresourceURIs: map[string]string{strings.ToLower(sub): path + "/" + sub + ".json"},
	}
}

func (c *Carrier) routes() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("POST "+accountsPath+"{account}/Messages.json", createHandler(c, c.createText))
	mux.Handle("POST "+accountsPath+"{account}/Calls.json", createHandler(c, c.createCall))
	mux.Handle("GET "+accountsPath+"{file}", lookupHandler(c, c.findAccount))
	mux.Handle("GET "+accountsPath+"{account}/Messages/{file}", lookupHandler(c, c.findText))
	mux.Handle("GET "+accountsPath+"{account}/IncomingPhoneNumbers.json", lookupHandler(c, c.findNumbers))
	mux.Handle("GET "+accountsPath+"{account}/SMS/ShortCodes.json", lookupHandler(c, c.findShortCodes))
	mux.Handle("GET "+accountsPath+"{account}/OutgoingCallerIds.json", lookupHandler(c, c.findCallerIDs))
	mux.Handle("GET "+accountsPath+"{account}/Applications/{file}", lookupHandler(c, c.findApplication))
	mux.Handle("GET /v1/Services", lookupHandler(c, c.listServices))
	mux.Handle("GET /v1/Services/{service}/PhoneNumbers", lookupHandler(c, c.listPool))
	mux.Handle("GET /v1/Services/{service}/ShortCodes", lookupHandler(c, c.listPool))
	mux.Handle("GET /v1/Services/{service}", lookupHandler(c, c.findService))
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) { writeJSON(w, http.StatusNotFound, notFound(r)) })
	return mux
}

func notFound(r *http.Request) *apiError {
	return newAPIError(http.StatusNotFound, 20404, "No such resource: "+r.URL.Path)
}

// createHandler wraps create with injected failures, authentication and holds.
func createHandler[T any](c *Carrier, create func(url.Values) (T, *apiError)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		// The server notices a client hanging up only once the body has been read.
		r.Body = http.MaxBytesReader(w, r.Body, maxRequestBytes)
		if err := r.ParseForm(); err != nil {
			writeJSON(w, http.StatusBadRequest, invalid(20001, "The form is malformed or over 64 KiB"))
			return
		}
		failure, hold := c.nextInjection()
		if failure != noFailure {
			failure.write(w, r)
			return
		}
		if apiErr := c.authenticate(r); apiErr != nil {
			writeJSON(w, apiErr.Status, apiErr)
			return
		}

		hold.block(r.Context(), BeforeAccepting)
		created, apiErr := create(r.PostForm)
		hold.block(r.Context(), AfterAccepting)
		if apiErr != nil {
			writeJSON(w, apiErr.Status, apiErr)
			return
		}
		writeJSON(w, http.StatusCreated, created)
	}
}

func (c *Carrier) authenticate(r *http.Request) *apiError {
	o := c.options
	name, secret, _ := r.BasicAuth()
	byToken := name == o.AccountSID && secret == o.AuthToken
	byKey := o.APIKey != "" && name == o.APIKey && secret == o.APISecret
	switch account := r.PathValue("account"); {
	case !byToken && !byKey:
		return newAPIError(http.StatusUnauthorized, 20003, "Authenticate")
	case account != "" && account != o.AccountSID:
		return notFound(r)
	default:
		return nil
	}
}

func writeJSON[T any](w http.ResponseWriter, status int, document T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(document) // the client may have gone
}

func invalidTo(number string) *apiError {
	return invalid(21211, "Invalid 'To' Phone Number: "+number)
}

func checkStatusCallback(address string) *apiError {
	if address != "" && !isWebURL(address) {
		return invalid(21609, fmt.Sprintf("The StatusCallback URL %s is not a valid URL", address))
	}
	return nil
}

func isWebURL(address string) bool {
	u, err := url.Parse(address)
	if err != nil {
		return false
	}
	return (u.Scheme == "http" || u.Scheme == "https") && u.Host != "" && !strings.Contains(u.Host, "_")
}

// parseSeconds reads an optional parameter that must be from 1 to limit.
func parseSeconds(form url.Values, name string, fallback, limit int) (time.Duration, *apiError) {
	if !form.Has(name) {
		return time.Duration(fallback) * time.Second, nil
	}
	n, err := strconv.Atoi(form.Get(name))
	if err != nil || n < 1 || n > limit {
		return 0, invalid(20001, fmt.Sprintf("%s must be from 1 to %d", name, limit))
	}
	return time.Duration(n) * time.Second, nil
}

// longerThan counts in UTF-16, the strictest reading of Twilio's "characters".
func longerThan(text string, limit int) bool {
	return len(text) > limit && len(utf16.Encode([]rune(text))) > limit
}
