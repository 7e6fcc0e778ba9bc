package console

import (
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/internal/signin/accounts"
)

func signInPages(c *Console) {
	c.mux.HandleFunc("GET /sign-in", c.toAnybody(c.drawSignIn))
	c.mux.HandleFunc("POST /sign-in", c.toAnybody(c.signIn))
}

// toAnybody serves a step of signing in. A refusal is shown above the form, which is always another way in.
func (c *Console) toAnybody(serve func(*visit) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		v := c.newVisit(w, r)
		err := v.readForm()
		if err == nil {
			err = serve(v)
		}
		if refused, ok := errors.AsType[*usererr.Error](err); ok {
			v.refused = refused
			err = c.drawSignIn(v)
		}
		if err != nil {
			v.fail(err)
		}
	}
}

// Guests lets anybody use these accounts with one click. It is for the demo.
func Guests(logins ...string) Pages {
	return func(c *Console) { c.guests = logins }
}

type signInView struct {
	Next   string
	Guests []accounts.Account
	// Empty is set until the first admin has been made.
	Empty bool
	// Provider names the identity provider, if there is one, and ProviderLink leads to it.
	Provider, ProviderLink string
}

func (c *Console) drawSignIn(v *visit) error {
	some, err := c.Accounts.AnyLocal()
	if err != nil {
		return err
	}
	view := signInView{Next: localPath(v.Value("next")), Empty: !some}
	if c.provider != nil {
		view.Provider, view.ProviderLink = c.provider.Name(), c.providerLink(view.Next)
	}
	for _, login := range c.guests {
		if guest, err := c.Accounts.Get(login); err == nil && guest.Status(c.Clock.Now()) == auth.Working {
			view.Guests = append(view.Guests, guest)
		}
	}
	return show(v, "sign-in", view)
}

func (c *Console) signIn(v *visit) (err error) {
	var session accounts.Session
	if guest := v.Value("guest"); slices.Contains(c.guests, guest) {
		session, err = c.Accounts.Admit(v.Context(), guest)
	} else {
		session, err = c.Accounts.SignIn(v.Context(), accounts.Attempt{
			Login:    v.Value("login"),
			Password: v.PostForm.Get("password"),
			Code:     v.Value("code"),
			Device:   v.cookie(deviceCookie),
			Address:  v.network(),
		})
	}
	if err == nil {
		v.enter(session, v.Value("next"))
	}
	return err
}

// enter gives the browser its new session, and sends it on to the page that it first asked for.
func (v *visit) enter(session accounts.Session, asked string) {
	// The cookie outlives any shift; it is the server that ends an unused session.
	v.setCookie(sessionCookie, session.Secret, accounts.DeviceLife)
	v.setCookie(deviceCookie, session.Device, accounts.DeviceLife)
	to := localPath(asked)
	if to == "/" && session.Role == auth.PIO {
		to = "/messages"
	}
	v.redirect(next{path: to})
}

func (c *Console) signOut(v *visit) (next, error) {
	v.setCookie(sessionCookie, "", 0)
	return next{"/sign-in", "You are signed out."}, c.Accounts.SignOut(v.Context(), v.Session)
}

// localPath keeps a link to the sign-in page from leading anywhere else afterwards.
func localPath(path string) string {
	if !strings.HasPrefix(path, "/") || strings.HasPrefix(path, "//") || strings.ContainsAny(path, "\\\t\r\n") {
		return "/"
	}
	return path
}
