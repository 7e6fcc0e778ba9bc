package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// AppSections is the settings for the installable app.
type AppSections struct {
	PanicButton *PanicButton `toml:"panic_button"`
}

// PanicButton is the [panic_button] section.
type PanicButton struct {
	// Groups are the roster groups whose members get the button. They are in lower case once the settings are checked.
	Groups []string `toml:"groups"`
	// Auto sends a Lockdown at once. Otherwise it is offered to dispatch.
	Auto  bool          `toml:"auto"`
	Scope LockdownScope `toml:"scope"`
	// Test makes every press a test.
	Test bool `toml:"test"`
}

// A LockdownScope is how much a panic button locks down.
type LockdownScope string

// The scopes.
const (
	WholeSite LockdownScope = "site"
	OwnZone   LockdownScope = "zone"
)

// AppOn reports whether the app is served.
func (c *Config) AppOn() bool { return c.PublicURL != "" && (c.Push != nil || c.PanicButton != nil) }

func (c *Config) checkApp() error {
	button := c.PanicButton
	if button == nil {
		return nil
	}
	for i, group := range button.Groups {
		button.Groups[i] = strings.ToLower(strings.TrimSpace(group))
	}
	button.Scope = cmp.Or(button.Scope, WholeSite)
	switch {
	case c.PublicURL == "":
		return errors.New("[panic_button] needs public_url, where phones reach the app: set it")
	case len(button.Groups) == 0 || slices.Contains(button.Groups, ""):
		return errors.New(`panic_button.groups must name the roster groups that get the button: write it like ["staff"]`)
	case button.Scope != WholeSite && button.Scope != OwnZone:
		return fmt.Errorf(`panic_button.scope %q is not known: use "site" or "zone"`, button.Scope)
	}
	return nil
}
