package main

import (
	"cmp"
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/clock"
)

func tokenCommand() *cobra.Command {
	return group("token", "Manage API tokens",
		createTokenCommand(),
		local("list", "List the tokens", cobra.NoArgs, listTokens),
		local("revoke NAME-OR-ID", "End one token, or every token with a name", cobra.ExactArgs(1), revokeToken))
}

func (c localCmd) tokens() auth.Tokens {
	return auth.Tokens{DB: c.db, Clock: clock.System{}, Zones: c.config.Tree}
}

func createTokenCommand() *cobra.Command {
	var holder auth.Token
	var access accessFlags
	cmd := local("create", "Make a token and print it, once", cobra.NoArgs, func(c localCmd) error {
		if err := access.apply(c, &holder.Role, &holder.Site, &holder.ExpiresAt); err != nil {
			return err
		}
		_, onRoster, err := directory.Find(c.db, holder.ContactID)
		if err != nil {
			return err
		}
		if holder.ContactID != "" && !onRoster {
			c.PrintErrf("warning: nobody on the roster has the id %q yet\n", holder.ContactID)
		}
		token, err := c.tokens().Issue(c.Context(), c.by, holder)
		if err == nil {
			printerFor(c.Command).line("%s", token)
		}
		return err
	})
	cmd.Flags().StringVar(&holder.Name, "name", "", "the `NAME` that the journal shows")
	access.addTo(cmd)
	cmd.Flags().StringVar(&holder.ContactID, "contact", "",
		"the holder's roster `ID`, so that an EOC post's authority follows them")
	requireFlags(cmd, "name", "role")
	return cmd
}

func listTokens(c localCmd) error {
	tokens, err := c.tokens().List(c.by)
	if err != nil {
		return err
	}
	var rows [][]string
	for _, t := range tokens {
		rows = append(rows, []string{
			t.ID, t.Name, string(t.Role), cmp.Or(t.Site, everySite), t.ContactID,
			dateTime(t.CreatedAt), dateTime(t.ExpiresAt), string(t.Status(time.Now())),
		})
	}
	printerFor(c.Command).table([]string{"ID", "NAME", "ROLE", "SITE", "CONTACT", "CREATED", "EXPIRES", "STATE"}, rows)
	return nil
}

func revokeToken(c localCmd) error {
	revoked, err := c.tokens().Revoke(c.Context(), c.by, c.args[0])
	if err == nil {
		printerFor(c.Command).line("Revoked %s.", plural(revoked, "token", "tokens"))
	}
	return err
}
