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
	c.nav = append(c.nav, navItem{"Accounts", "/accounts", atSite.Administer, 90})
	c.addPage(page{"/account", atSite.Read, c.showOwnAccount, []formAction{
		{"sign-out", atSite.Read, c.signOut},
		{"password", atSite.Read, c.changePassword},
		{"enable-totp", atSite.Read, c.enableTOTP},
		{"disable-totp", atSite.Read, c.disableTOTP},
	}})
	c.addPage(page{"/accounts", atSite.Administer, c.showAccounts, []formAction{{"create", atSite.Administer, c.createAccount}}})
	c.addPage(page{"/accounts/{login}", atSite.Administer, c.showAccount, []formAction{
		{"change", atSite.Administer, c.onAccount("The account is changed.", c.changeAccount)},
		{"revoke", atSite.Administer, c.onAccount("The account is revoked, and signed out everywhere.", setDisabled(true))},
		{"restore", atSite.Administer, c.onAccount("The account is restored.", setDisabled(false))},
		{"reset", atSite.Administer, c.resetAccount},
	}})
}

// A totpEnrollment is what an authenticator app needs to be set up.
type totpEnrollment struct {
	Secret string
	QR     template.URL
}

func (c *Console) showOwnAccount(r *pageRequest) error {
	if r.Session.HasTOTP || !r.Session.Local() {
		return render(r, "own-account", totpEnrollment{})
	}
	// After a mistyped code, the app still has the secret that it scanned.
	secret := cmp.Or(r.Typed("enable-totp", "secret"), accounts.NewTOTPSecret())
	otpURL := url.URL{
		Scheme: "otpauth", Host: "totp", Path: "/Tocsin:" + r.Session.Login,
		RawQuery: url.Values{"secret": {secret}, "issuer": {"Tocsin"}}.Encode(),
	}
	key, err := otp.NewKeyFromURL(otpURL.String())
	if err != nil {
		return err
	}
	const qrPixels = 200
	code, err := key.Image(qrPixels, qrPixels)
	if err != nil {
		return err
	}
	var picture bytes.Buffer
	if err := png.Encode(&picture, code); err != nil {
		return err
	}
	inline := "data:image/png;base64," + base64.StdEncoding.EncodeToString(picture.Bytes())
	return render(r, "own-account", totpEnrollment{secret, template.URL(inline)})
}

// newPassword returns one that was typed the same twice.
func (r *pageRequest) newPassword() (string, error) {
	if r.PostForm.Get("new") != r.PostForm.Get("again") {
		return "", usererr.Invalid.Errorf("the two new passwords differ: type them again")
	}
	return r.PostForm.Get("new"), nil
}

func (c *Console) changePassword(r *pageRequest) (nextPage, error) {
	password, err := r.newPassword()
	if err != nil {
		return stay, err
	}
	err = c.Accounts.ChangePassword(r.Context(), r.Session, r.PostForm.Get("password"), password)
	return r.reload("Your password is changed."), err
}

func (c *Console) enableTOTP(r *pageRequest) (nextPage, error) {
	err := c.Accounts.EnableTOTP(r.Context(), r.Session, r.PostForm.Get("password"), r.Value("secret"), r.Value("code"))
	return r.reload("Signing in now takes a code from your app."), err
}

func (c *Console) disableTOTP(r *pageRequest) (nextPage, error) {
	err := c.Accounts.DisableTOTP(r.Context(), r.Session, r.PostForm.Get("password"))
	return r.reload("Signing in no longer takes a code."), err
}

// An accessForm holds the role, site and expiry fields that the account and token forms share.
type accessForm struct {
	Role auth.Role
	Site string
	// LastDay is in the format of a date input.
	LastDay string
	Roles   []auth.Role
	// Sites are the ids that the admin may choose from. "" is every site.
	Sites []string
}

// postedAccess returns the access fields as they were posted.
func (r *pageRequest) postedAccess() accessForm {
	access := accessForm{Role: auth.Role(r.Value("role")), Site: r.Value("site"), LastDay: r.Value("expires"), Roles: auth.Roles()}
	for _, site := range append([]string{""}, r.console.Config.Sites()...) {
		if r.Actor.MayAdminister(site) == nil {
			access.Sites = append(access.Sites, site)
		}
	}
	return access
}

func (r *pageRequest) postedExpiry() (time.Time, error) {
	return auth.ParseExpiry(r.Value("expires"), r.console.Clock.Now().In(r.console.Config.Location))
}

func (c *Console) lastDay(expiry time.Time) string {
	if expiry.IsZero() {
		return ""
	}
	return expiry.In(c.Config.Location).Format(time.DateOnly)
}

type accountsView struct {
	All []accounts.Account
	// Account and Access fill the form.
	Account accounts.Account
	Access  accessForm
}

// applyAccountForm returns the account with the posted fields applied, except for the expiry.
func (r *pageRequest) applyAccountForm(a accounts.Account) accounts.Account {
	if a.Local() {
		a.Name, a.Role, a.Site = r.Value("name"), auth.Role(r.Value("role")), r.Value("site")
	}
	a.ContactID = r.Value("contact")
	return a
}

func (c *Console) showAccounts(r *pageRequest) error {
	all, err := c.Accounts.List(r.Actor)
	if err != nil {
		return err
	}
	return render(r, "accounts", accountsView{all, r.applyAccountForm(accounts.Account{Login: r.Value("login")}), r.postedAccess()})
}

func (c *Console) createAccount(r *pageRequest) (nextPage, error) {
	password, err := r.newPassword()
	if err != nil {
		return stay, err
	}
	account := r.applyAccountForm(accounts.Account{Login: r.Value("login")})
	if account.ExpiresAt, err = r.postedExpiry(); err != nil {
		return stay, err
	}
	return r.reload("The account is made."), c.Accounts.Create(r.Context(), r.Actor, account, password)
}

func (c *Console) showAccount(r *pageRequest) error {
	account, err := c.Accounts.GetAsAdmin(r.Actor, r.PathValue("login"))
	if err != nil {
		return err
	}
	access := r.postedAccess()
	if r.Do() == "change" {
		account = r.applyAccountForm(account)
	} else {
		access.Role, access.Site, access.LastDay = account.Role, account.Site, c.lastDay(account.ExpiresAt)
	}
	if !slices.Contains(access.Sites, access.Site) { // the site was removed from the settings, and saving must not lift the limit
		access.Sites = append(access.Sites, access.Site)
	}
	return render(r, "account", accountsView{Account: account, Access: access})
}

// onAccount makes an action of an edit to the account in the path.
func (c *Console) onAccount(
	notice string, edit func(*pageRequest, *accounts.Account) error,
) func(*pageRequest) (nextPage, error) {
	return func(r *pageRequest) (nextPage, error) {
		account, err := c.Accounts.GetAsAdmin(r.Actor, r.PathValue("login"))
		if err == nil {
			err = edit(r, &account)
		}
		if err != nil {
			return stay, err
		}
		return nextPage{"/accounts", notice}, c.Accounts.Change(r.Context(), r.Actor, account)
	}
}

func (c *Console) changeAccount(r *pageRequest, account *accounts.Account) (err error) {
	*account = r.applyAccountForm(*account)
	if r.Value("expires") != c.lastDay(account.ExpiresAt) { // an unchanged expiry keeps its time of day, and may be past
		account.ExpiresAt, err = r.postedExpiry()
	}
	return err
}

func setDisabled(disabled bool) func(*pageRequest, *accounts.Account) error {
	return func(_ *pageRequest, account *accounts.Account) error {
		account.Disabled = disabled
		return nil
	}
}

func (c *Console) resetAccount(r *pageRequest) (nextPage, error) {
	password, err := r.newPassword()
	if err != nil {
		return stay, err
	}
	return nextPage{"/accounts", "The password is reset."}, c.Accounts.Reset(r.Context(), r.Actor, r.PathValue("login"), password)
}
