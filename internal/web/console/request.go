package console

import (
	"cmp"
	"crypto/rand"
	"crypto/subtle"
	"mime/multipart"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/idempotency"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/internal/signin/accounts"
)

// A pageRequest is one request to the console. Templates call its exported methods.
type pageRequest struct {
	*http.Request
	w       http.ResponseWriter
	console *Console

	Session accounts.Session
	Actor   auth.Actor
	// userErr is why the posted form was not carried out.
	userErr *usererr.Error
	// file is what an upload form posted, not yet read.
	file       *multipart.Part
	laterParts *multipart.Reader
	// etag identifies the state when rendering began. It is "" if the page may be older than that.
	etag string
}

func (c *Console) newPageRequest(w http.ResponseWriter, req *http.Request) *pageRequest {
	return &pageRequest{Request: req, w: w, console: c}
}

func (r *pageRequest) loadSession() (err error) {
	if r.Session, err = r.console.Accounts.Resume(r.Context(), r.cookie(sessionCookie)); err != nil {
		return err
	}
	r.Actor, err = r.console.EOC.WithDirectorAuthority(r.console.Accounts.Actor(r.Session.Account))
	return err
}

// polling reports whether the request comes from live.js and not from a person.
func (r *pageRequest) polling() bool {
	return r.Header.Get("X-Live") != ""
}

func (r *pageRequest) readForm() error {
	r.Body = http.MaxBytesReader(r.w, r.Body, maxForm)
	if r.ParseForm() != nil {
		return usererr.Invalid.Errorf("the form is over %d KiB or damaged, so nothing was done: go back and shorten it", maxForm>>10)
	}
	return nil
}

// Token returns the session's CSRF token, which every form carries.
func (r *pageRequest) Token() string {
	return auth.HashSecret("form " + r.Session.Secret)
}

func (r *pageRequest) checkCSRFToken() error {
	if subtle.ConstantTimeCompare([]byte(r.PostForm.Get("token")), []byte(r.Token())) != 1 {
		return usererr.Forbidden.Errorf("that form is from an earlier sign-in or another site, so NOTHING was done: reload it")
	}
	return nil
}

// NewKey returns an idempotency key for one rendering of a form, so that submitting it twice acts once.
func (*pageRequest) NewKey() string {
	return rand.Text()
}

// caller includes the form's values in the idempotency key, so that going back and editing them makes a new request.
func (r *pageRequest) caller() auth.Caller {
	if r.PostForm.Get("key") == "" {
		return auth.Caller{Actor: r.Actor}
	}
	return auth.Caller{Actor: r.Actor, Key: idempotency.Key(idempotency.Fingerprint(r.URL.Path, r.PostForm))}
}

// Do returns the name of the action that was posted. A form's buttons come after its hidden default, and override it.
func (r *pageRequest) Do() string {
	all := r.PostForm["do"]
	if len(all) == 0 {
		return ""
	}
	return all[len(all)-1]
}

// Value returns a field of the form or, if nothing was posted, of the query.
func (r *pageRequest) Value(name string) string {
	return strings.TrimSpace(cmp.Or(r.Values(name)...))
}

// Values returns every value of a field.
func (r *pageRequest) Values(name string) []string {
	if r.Method == http.MethodPost {
		return r.PostForm[name]
	}
	return r.Form[name]
}

// Has reports whether a field has this among its values.
func (r *pageRequest) Has(name, value string) bool {
	return slices.Contains(r.Values(name), value)
}

// Typed returns what was typed in a field of one action's form, if that form is being shown again.
func (r *pageRequest) Typed(do, name string) string {
	if r.Do() != do {
		return ""
	}
	return r.PostForm.Get(name)
}

// number reads a field that may be empty, which is 0.
func (r *pageRequest) number(name string) (int, error) {
	if r.Value(name) == "" {
		return 0, nil
	}
	n, err := strconv.Atoi(r.Value(name))
	if err != nil {
		return 0, usererr.Invalid.Errorf("the %s must be a whole number, not %q", name, r.Value(name))
	}
	return n, nil
}

// May reports whether the user has a permission.
func (r *pageRequest) May(permission auth.Permission) bool {
	return r.Actor.May(permission) == nil
}

// FormError says why the posted form was not carried out, as a sentence.
func (r *pageRequest) FormError() string {
	if r.userErr == nil {
		return ""
	}
	return sentence(r.userErr.Message)
}

// FormErrorTitle heads FormError.
func (r *pageRequest) FormErrorTitle() string {
	if r.userErr != nil && r.userErr.Reason == usererr.OutcomeUnknown {
		return "Not confirmed"
	}
	return "Not done"
}

// reload redirects to the same page, with a notice.
func (r *pageRequest) reload(notice string) nextPage {
	return nextPage{r.URL.RequestURI(), notice}
}

func parseID[ID ~int64](what, text string) (ID, error) {
	id, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		return 0, usererr.NotFound.Errorf("there is no %s %q", what, text)
	}
	return ID(id), nil
}
