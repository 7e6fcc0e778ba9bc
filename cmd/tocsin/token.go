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

func (s site) tokens() auth.Tokens {
	return auth.Tokens{DB: s.db, Clock: clock.System{}, Zones: s.config.Tree}
}

func createTokenCommand() *cobra.Command {
	var holder auth.Token
	var granted grant
	cmd := local("create", "Make a token and print it, once", cobra.NoArgs, func(s site) error {
		if err := granted.apply(s, &holder.Role, &holder.Site, &holder.ExpiresAt); err != nil {
			return err
		}
		_, onRoster, err := directory.Find(s.db, holder.ContactID)
		if err != nil {
			return err
		}
		if holder.ContactID != "" && !onRoster {
			s.PrintErrf("warning: nobody on the roster has the id %q yet\n", holder.ContactID)
		}
		token, err := s.tokens().Issue(s.Context(), s.by, holder)
		if err == nil {
			printerFor(s.Command).line("%s", token)
		}
		return err
	})
	cmd.Flags().StringVar(&holder.Name, "name", "", "the `NAME` that the journal shows")
	granted.addTo(cmd)
	cmd.Flags().StringVar(&holder.ContactID, "contact", "", "the holder's roster `ID`, so that an EOC post's authority follows them")
	require(cmd, "name", "role")
	return cmd
}

func listTokens(s site) error {
	tokens, err := s.tokens().List(s.by)
	if err != nil {
		return err
	}
	var rows [][]string
	for _, t := range tokens {
		rows = append(rows, []string{
			t.ID, t.Name, string(t.Role), cmp.Or(t.Site, everySite), t.ContactID,
			when(t.CreatedAt), when(t.ExpiresAt), string(t.Status(time.Now())),
		})
	}
	printerFor(s.Command).table([]string{"ID", "NAME", "ROLE", "SITE", "CONTACT", "CREATED", "EXPIRES", "STATE"}, rows)
	return nil
}

func revokeToken(s site) error {
	revoked, err := s.tokens().Revoke(s.Context(), s.by, s.args[0])
	if err == nil {
		printerFor(s.Command).line("Revoked %s.", count(revoked, "token", "tokens"))
	}
	return err
}
