package console

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"html/template"
	"image/png"
	"net/url"
	"slices"
	"time"

	"github.com/pquerna/otp"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/internal/signin/accounts"
)

func accountPages(c *Console) {
	c.sections = append(c.sections, section{"Accounts", "/accounts", atSite.Administer, 90})
	c.add(page{"/account", atSite.Read, c.drawOwnAccount, []action{
		{"sign-out", atSite.Read, c.signOut},
		{"password", atSite.Read, c.changePassword},
		{"enable-totp", atSite.Read, c.enableTOTP},
		{"disable-totp", atSite.Read, c.disableTOTP},
	}})
	c.add(page{"/accounts", atSite.Administer, c.drawAccounts, []action{{"create", atSite.Administer, c.createAccount}}})
	c.add(page{"/accounts/{login}", atSite.Administer, c.drawAccount, []action{
		{"change", atSite.Administer, c.onAccount("The account is changed.", c.changeAccount)},
		{"revoke", atSite.Administer, c.onAccount("The account is revoked, and signed out everywhere.", disable(true))},
		{"restore", atSite.Administer, c.onAccount("The account is restored.", disable(false))},
		{"reset", atSite.Administer, c.resetAccount},
	}})
}

// An enrolment is what an authenticator app needs.
type enrolment struct {
	Secret string
	QR     template.URL
}

func (c *Console) drawOwnAccount(v *visit) error {
	if v.Session.HasTOTP || !v.Session.Local() {
		return show(v, "own-account", enrolment{})
	}
	// After a mistyped code, the app still has the secret that it scanned.
	secret := cmp.Or(v.Typed("enable-totp", "secret"), accounts.NewTOTPSecret())
	address := url.URL{
		Scheme: "otpauth", Host: "totp", Path: "/Tocsin:" + v.Session.Login,
		RawQuery: url.Values{"secret": {secret}, "issuer": {"Tocsin"}}.Encode(),
	}
	key, err := otp.NewKeyFromURL(address.String())
	if err != nil {
		return err
	}
	const side = 200
	code, err := key.Image(side, side)
	if err != nil {
		return err
	}
	var picture bytes.Buffer
	if err := png.Encode(&picture, code); err != nil {
		return err
	}
	inline := "data:image/png;base64," + base64.StdEncoding.EncodeToString(picture.Bytes())
	return show(v, "own-account", enrolment{secret, template.URL(inline)})
}

// newPassword returns one that was typed the same twice.
func (v *visit) newPassword() (string, error) {
	if v.PostForm.Get("new") != v.PostForm.Get("again") {
		return "", usererr.Invalid.Errorf("the two new passwords differ: type them again")
	}
	return v.PostForm.Get("new"), nil
}

func (c *Console) changePassword(v *visit) (next, error) {
	password, err := v.newPassword()
	if err != nil {
		return stay, err
	}
	err = c.Accounts.ChangePassword(v.Context(), v.Session, v.PostForm.Get("password"), password)
	return v.here("Your password is changed."), err
}

func (c *Console) enableTOTP(v *visit) (next, error) {
	err := c.Accounts.EnableTOTP(v.Context(), v.Session, v.PostForm.Get("password"), v.Value("secret"), v.Value("code"))
	return v.here("Signing in now takes a code from your app."), err
}

func (c *Console) disableTOTP(v *visit) (next, error) {
	return v.here("Signing in no longer takes a code."), c.Accounts.DisableTOTP(v.Context(), v.Session, v.PostForm.Get("password"))
}

// A grant is the part of a form that accounts and tokens share.
type grant struct {
	Role auth.Role
	Site string
	// LastDay is as a date field has it.
	LastDay string
	Roles   []auth.Role
	// Sites are the ids that the admin may choose from. "" is every site.
	Sites []string
}

// typedGrant returns those fields as they were posted.
func (v *visit) typedGrant() grant {
	g := grant{Role: auth.Role(v.Value("role")), Site: v.Value("site"), LastDay: v.Value("expires"), Roles: auth.Roles()}
	for _, site := range append([]string{""}, v.console.Config.Sites()...) {
		if v.Actor.MayAdminister(site) == nil {
			g.Sites = append(g.Sites, site)
		}
	}
	return g
}

func (v *visit) typedExpiry() (time.Time, error) {
	return auth.ParseExpiry(v.Value("expires"), v.console.Clock.Now().In(v.console.Config.Location))
}

func (c *Console) lastDay(expiry time.Time) string {
	if expiry.IsZero() {
		return ""
	}
	return expiry.In(c.Config.Location).Format(time.DateOnly)
}

type accountsView struct {
	All []accounts.Account
	// Account and Grant fill the form.
	Account accounts.Account
	Grant   grant
}

// typedOver returns an account with the form's fields, but for the expiry, laid over it.
func (v *visit) typedOver(a accounts.Account) accounts.Account {
	if a.Local() {
		a.Name, a.Role, a.Site = v.Value("name"), auth.Role(v.Value("role")), v.Value("site")
	}
	a.ContactID = v.Value("contact")
	return a
}

func (c *Console) drawAccounts(v *visit) error {
	all, err := c.Accounts.List(v.Actor)
	if err != nil {
		return err
	}
	return show(v, "accounts", accountsView{all, v.typedOver(accounts.Account{Login: v.Value("login")}), v.typedGrant()})
}

func (c *Console) createAccount(v *visit) (next, error) {
	password, err := v.newPassword()
	if err != nil {
		return stay, err
	}
	account := v.typedOver(accounts.Account{Login: v.Value("login")})
	if account.ExpiresAt, err = v.typedExpiry(); err != nil {
		return stay, err
	}
	return v.here("The account is made."), c.Accounts.Create(v.Context(), v.Actor, account, password)
}

func (c *Console) drawAccount(v *visit) error {
	account, err := c.Accounts.Administered(v.Actor, v.PathValue("login"))
	if err != nil {
		return err
	}
	g := v.typedGrant()
	if v.Do() == "change" {
		account = v.typedOver(account)
	} else {
		g.Role, g.Site, g.LastDay = account.Role, account.Site, c.lastDay(account.ExpiresAt)
	}
	if !slices.Contains(g.Sites, g.Site) { // it has left the settings, and saving must not quietly lift the limit
		g.Sites = append(g.Sites, g.Site)
	}
	return show(v, "account", accountsView{Account: account, Grant: g})
}

// onAccount makes an action of an edit to the account in the path.
func (c *Console) onAccount(notice string, edit func(*visit, *accounts.Account) error) func(*visit) (next, error) {
	return func(v *visit) (next, error) {
		account, err := c.Accounts.Administered(v.Actor, v.PathValue("login"))
		if err == nil {
			err = edit(v, &account)
		}
		if err != nil {
			return stay, err
		}
		return next{"/accounts", notice}, c.Accounts.Change(v.Context(), v.Actor, account)
	}
}

func (c *Console) changeAccount(v *visit, account *accounts.Account) (err error) {
	*account = v.typedOver(*account)
	if v.Value("expires") != c.lastDay(account.ExpiresAt) { // or it would lose its hour, or be refused as past
		account.ExpiresAt, err = v.typedExpiry()
	}
	return err
}

func disable(disabled bool) func(*visit, *accounts.Account) error {
	return func(_ *visit, account *accounts.Account) error {
		account.Disabled = disabled
		return nil
	}
}

func (c *Console) resetAccount(v *visit) (next, error) {
	password, err := v.newPassword()
	if err != nil {
		return stay, err
	}
	return next{"/accounts", "The password is reset."}, c.Accounts.Reset(v.Context(), v.Actor, v.PathValue("login"), password)
}
