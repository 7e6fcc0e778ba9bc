package app

import (
	"crypto/rand"
	"net/http"
	"strings"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/people/enrollment"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/internal/signin/oidc"
)

const (
	// signInPath is under /sign-in for its rate limits: waiting for the provider must not hold up the public pages.
	signInPath    = enrollment.SignInPath
	signInCookie  = "tocsin_app_sign_in"
	signInTimeout = 15 * time.Minute
)

// The app has words for each of these, in each language.
const (
	signInFailed = root + "?problem=signInFailed"
	notOnRoster  = root + "?problem=notOnRoster"
)

func (a *App) setSignInCookie(w http.ResponseWriter, secret oidc.LoginSecret, seconds int) {
	http.SetCookie(w, &http.Cookie{
		Name: signInCookie, Value: string(secret), Path: oidc.CallbackPath, MaxAge: seconds,
		HttpOnly: true, Secure: strings.HasPrefix(a.Settings.PublicURL, "https:"), SameSite: http.SameSiteLaxMode,
	})
}

func redirect(w http.ResponseWriter, r *http.Request, to string) {
	w.Header().Set("Cache-Control", "no-store")
	http.Redirect(w, r, to, http.StatusSeeOther)
}

func (a *App) beginSignIn(w http.ResponseWriter, r *http.Request) {
	secret := oidc.LoginSecret(rand.Text())
	address, err := a.Provider.Begin(r.Context(), secret)
	if err != nil {
		redirect(w, r, signInFailed)
		return
	}
	a.setSignInCookie(w, secret, int(signInTimeout.Seconds()))
	redirect(w, r, address)
}

// finishSignIn shares the console's callback, so that a site registers only one with its provider.
func (a *App) finishSignIn(w http.ResponseWriter, r *http.Request) {
	cookie, err := r.Cookie(signInCookie)
	if err != nil || !oidc.LoginSecret(cookie.Value).Began(r.URL.Query()) {
		a.StaffCallback.ServeHTTP(w, r)
		return
	}
	a.setSignInCookie(w, "", -1)
	next, err := a.inviteSignedIn(r, oidc.LoginSecret(cookie.Value))
	if err != nil {
		if next = signInFailed; usererr.ReasonOf(err) == 0 {
			a.Log.Error("a sign-in to the app failed", "error", err)
		}
	}
	redirect(w, r, next)
}

func (a *App) inviteSignedIn(r *http.Request, secret oidc.LoginSecret) (next string, err error) {
	name, err := a.Provider.FinishForRoster(r.Context(), secret, r.URL.Query())
	if err != nil {
		return "", err
	}
	if name == "" {
		a.Log.Warn("a sign-in to the app named nobody: check oidc.roster_claim", "claim", a.Settings.OIDC.RosterClaim)
		return notOnRoster, nil
	}
	people, err := peopleNamed(a.DB, name)
	if err != nil || len(people) != 1 { // an address that several people share does not say who this is
		return notOnRoster, err
	}
	code, err := a.Enrollment.Invite(r.Context(), people[0].ID, enrollment.SingleSignOn)
	return code.Page(""), err
}

// peopleNamed returns those who have an email address or, failing that, a contact id.
func peopleNamed(r db.Reader, name string) ([]contacts.Person, error) {
	roster, err := directory.Current(r)
	if err != nil {
		return nil, err
	}
	if email, invalid := contacts.ParseEmail(name); invalid == nil {
		if holders, err := roster.WithAddress(r, email); err != nil || len(holders) > 0 {
			return holders, err
		}
	}
	person, found, err := roster.Find(r, name)
	if !found {
		return nil, err
	}
	return []contacts.Person{person}, err
}
