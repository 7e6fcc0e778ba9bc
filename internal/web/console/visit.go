package console

import (
	"cmp"
	"crypto/rand"
	"crypto/subtle"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/idempotency"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/internal/signin/accounts"
)

// A visit is one request. Templates call its exported methods.
type visit struct {
	*http.Request
	w       http.ResponseWriter
	console *Console

	Session accounts.Session
	Actor   auth.Actor
	// refused is why the posted form was not carried out.
	refused *usererr.Error
	// file is what an upload form posted, not yet read.
	file io.Reader
	// version is the state of things when drawing began, or "" if the page may be behind it.
	version string
}

func (c *Console) newVisit(w http.ResponseWriter, r *http.Request) *visit {
	return &visit{Request: r, w: w, console: c}
}

func (v *visit) resume() (err error) {
	if v.Session, err = v.console.Accounts.Resume(v.Context(), v.cookie(sessionCookie)); err != nil {
		return err
	}
	v.Actor, err = v.console.EOC.WithDirectorAuthority(v.console.Accounts.Actor(v.Session.Account))
	return err
}

// polling reports whether the script is asking, and not a person.
func (v *visit) polling() bool {
	return v.Header.Get("X-Live") != ""
}

func (v *visit) readForm() error {
	v.Body = http.MaxBytesReader(v.w, v.Body, maxForm)
	if v.ParseForm() != nil {
		return usererr.Invalid.Errorf("the form is over %d KiB or damaged, so nothing was done: go back and shorten it", maxForm>>10)
	}
	return nil
}

// Token is what each form carries to show that it came from this session's pages.
func (v *visit) Token() string {
	return auth.Digest("form " + v.Session.Secret)
}

func (v *visit) checkToken() error {
	if subtle.ConstantTimeCompare([]byte(v.PostForm.Get("token")), []byte(v.Token())) != 1 {
		return usererr.Forbidden.Errorf("that form is from an earlier sign-in or another site, so NOTHING was done: reload it")
	}
	return nil
}

// NewKey names one showing of a form, so that sending it twice acts once.
func (*visit) NewKey() string {
	return rand.Text()
}

// caller's key covers what was typed too, so that going back and changing the words is a new request.
func (v *visit) caller() auth.Caller {
	if v.PostForm.Get("key") == "" {
		return auth.Caller{Actor: v.Actor}
	}
	return auth.Caller{Actor: v.Actor, Key: idempotency.Key(idempotency.Fingerprint(v.URL.Path, v.PostForm))}
}

// Do returns the action that was posted. A form's buttons come after its hidden default, and win.
func (v *visit) Do() string {
	all := v.PostForm["do"]
	if len(all) == 0 {
		return ""
	}
	return all[len(all)-1]
}

// Value returns a field of the form or, if nothing was posted, of the query.
func (v *visit) Value(name string) string {
	return strings.TrimSpace(cmp.Or(v.Values(name)...))
}

// Values returns every value of a field.
func (v *visit) Values(name string) []string {
	if v.Method == http.MethodPost {
		return v.PostForm[name]
	}
	return v.Form[name]
}

// Has reports whether a field has this among its values.
func (v *visit) Has(name, value string) bool {
	return slices.Contains(v.Values(name), value)
}

// Typed returns what was typed in a field of one action's form, if that form is being shown again.
func (v *visit) Typed(do, name string) string {
	if v.Do() != do {
		return ""
	}
	return v.PostForm.Get(name)
}

// number reads a field that may be empty, which is 0.
func (v *visit) number(name string) (int, error) {
	if v.Value(name) == "" {
		return 0, nil
	}
	n, err := strconv.Atoi(v.Value(name))
	if err != nil {
		return 0, usererr.Invalid.Errorf("the %s must be a whole number, not %q", name, v.Value(name))
	}
	return n, nil
}

// May reports whether the visitor has a permission.
func (v *visit) May(permission auth.Permission) bool {
	return v.Actor.May(permission) == nil
}

// Refusal says why the posted form was not carried out, as a sentence.
func (v *visit) Refusal() string {
	if v.refused == nil {
		return ""
	}
	return sentence(v.refused.Words)
}

// here returns to the page itself, with a notice.
func (v *visit) here(notice string) next {
	return next{v.URL.RequestURI(), notice}
}

func parseID[ID ~int64](what, text string) (ID, error) {
	id, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		return 0, usererr.Unknown.Errorf("there is no %s %q", what, text)
	}
	return ID(id), nil
}
