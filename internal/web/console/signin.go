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
	c.mux.HandleFunc("GET /sign-in", c.signInStep(c.showSignIn))
	c.mux.HandleFunc("POST /sign-in", c.signInStep(c.signIn))
}

// signInStep serves a step of signing in, with no session required. A user error is shown above the password form,
// which is always available as a fallback.
func (c *Console) signInStep(serve func(*pageRequest) error) http.HandlerFunc {
	return func(w http.ResponseWriter, req *http.Request) {
		r := c.newPageRequest(w, req)
		err := r.readForm()
		if err == nil {
			err = serve(r)
		}
		if userErr, ok := errors.AsType[*usererr.Error](err); ok {
			r.userErr = userErr
			err = c.showSignIn(r)
		}
		if err != nil {
			r.fail(err)
		}
	}
}

// DemoAccounts lets anybody use these accounts with one click. It is for the demo.
func DemoAccounts(logins ...string) Feature {
	return func(c *Console) { c.demoLogins = logins }
}

type signInView struct {
	Next         string
	DemoAccounts []accounts.Account
	// NoAccounts is set until the first admin has been made.
	NoAccounts bool
	// Provider names the identity provider, if there is one, and ProviderLink leads to it.
	Provider, ProviderLink string
}

func (c *Console) showSignIn(r *pageRequest) error {
	anyLocal, err := c.Accounts.AnyLocal()
	if err != nil {
		return err
	}
	view := signInView{Next: localPath(r.Value("next")), NoAccounts: !anyLocal}
	if c.provider != nil {
		view.Provider, view.ProviderLink = c.provider.Name(), c.providerLink(view.Next)
	}
	for _, login := range c.demoLogins {
		if account, err := c.Accounts.Get(login); err == nil && account.Status(c.Clock.Now()) == auth.StatusActive {
			view.DemoAccounts = append(view.DemoAccounts, account)
		}
	}
	return render(r, "sign-in", view)
}

func (c *Console) signIn(r *pageRequest) (err error) {
	var session accounts.Session
	if login := r.Value("demo_login"); slices.Contains(c.demoLogins, login) {
		session, err = c.Accounts.SignInWithoutPassword(r.Context(), login)
	} else {
		session, err = c.Accounts.SignIn(r.Context(), accounts.Attempt{
			Login:    r.Value("login"),
			Password: r.PostForm.Get("password"),
			Code:     r.Value("code"),
			Device:   r.cookie(deviceCookie),
			Address:  r.network(),
		})
	}
	if err == nil {
		r.startSession(session, r.Value("next"))
	}
	return err
}

// startSession sets the session cookies, and redirects to the page that the user first asked for.
func (r *pageRequest) startSession(session accounts.Session, returnTo string) {
	// The cookie outlives any shift; it is the server that ends an unused session.
	r.setCookie(sessionCookie, session.Secret, accounts.DeviceLifetime)
	r.setCookie(deviceCookie, session.Device, accounts.DeviceLifetime)
	to := localPath(returnTo)
	if to == "/" && session.Role == auth.PIO {
		to = "/messages"
	}
	r.redirect(nextPage{path: to})
}

func (c *Console) signOut(r *pageRequest) (nextPage, error) {
	r.setCookie(sessionCookie, "", 0)
	return nextPage{"/sign-in", "You are signed out."}, c.Accounts.SignOut(r.Context(), r.Session)
}

// localPath prevents an open redirect after sign-in.
func localPath(path string) string {
	if !strings.HasPrefix(path, "/") || strings.HasPrefix(path, "//") || strings.ContainsAny(path, "\\\t\r\n") {
		return "/"
	}
	return path
}
