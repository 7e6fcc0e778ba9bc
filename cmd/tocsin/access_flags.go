package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/auth"
)

// everySite is how --site lifts a limit.
const everySite = "*"

// accessFlags holds the role, site and expiry flags that accounts and tokens share.
type accessFlags struct {
	role, site, expires string
}

func (g *accessFlags) addTo(cmd *cobra.Command) {
	cmd.Flags().StringVar(&g.role, "role", "", "the `ROLE`: dispatch, pio, director, admin or viewer")
	cmd.Flags().StringVar(&g.site, "site", "", "limit it to the top-level zone with this `ID`, or '*' for no limit")
	cmd.Flags().StringVar(&g.expires, "expires", "",
		"`WHEN` it stops working: a last day like 2027-06-30, a length like 90d, or never")
}

// apply sets the values whose flags were given.
func (g *accessFlags) apply(c localCmd, role *auth.Role, siteID *string, expires *time.Time) (err error) {
	given := c.Flags().Changed
	if given("role") {
		if *role, err = auth.ParseRole(g.role); err != nil {
			return usageError{err}
		}
	}
	if g.site == everySite {
		*siteID = ""
	} else if given("site") {
		// An empty one is refused, since a script's unset variable must not mean every site.
		zone, err := c.config.Tree.Find(g.site)
		if err == nil {
			*siteID, err = auth.ParseSite(c.config.Tree, zone.ID)
		}
		if err != nil {
			return usageError{err}
		}
	}
	if given("expires") {
		if *expires, err = auth.ParseExpiry(g.expires, time.Now().In(c.config.Location)); err != nil {
			return usageError{err}
		}
	}
	return nil
}
