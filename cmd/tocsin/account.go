package main

import (
	"bufio"
	"cmp"
	"errors"
	"io"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/signin/accounts"
)

func accountCommand() *cobra.Command {
	return group("account", "Manage console accounts",
		createAccountCommand(),
		changeAccountCommand(),
		local("revoke LOGIN", "Sign an account out everywhere, and keep it out", cobra.ExactArgs(1), disableAccount(true)),
		local("restore LOGIN", "Undo a revocation", cobra.ExactArgs(1), disableAccount(false)),
		local("list", "List the accounts", cobra.NoArgs, listAccounts),
		local("reset LOGIN", "Set a new password, turn off the code, and sign the account out", cobra.ExactArgs(1), resetAccount))
}

func (c localCmd) accounts() *accounts.Service {
	return accounts.New(c.db, clock.System{}, c.config.Tree)
}

func createAccountCommand() *cobra.Command {
	var account accounts.Account
	var access accessFlags
	cmd := local("create", "Make an account, such as the first admin", cobra.NoArgs, func(c localCmd) error {
		if err := access.apply(c, &account.Role, &account.Site, &account.ExpiresAt); err != nil {
			return err
		}
		account.Name = cmp.Or(account.Name, account.Login)
		password, err := c.askPassword()
		if err == nil {
			err = c.accounts().Create(c.Context(), c.by, account, password)
		}
		if err == nil {
			printerFor(c.Command).line("%s can now sign in to the console.", account.Login)
		}
		return err
	})
	cmd.Long = "Make a console account. It asks for the password or, from a script, reads one line of standard input."
	cmd.Flags().StringVar(&account.Login, "login", "", "the `NAME` to sign in with")
	access.addTo(cmd)
	cmd.Flags().StringVar(&account.Name, "name", "", "the `NAME` that the journal shows (default: the login)")
	cmd.Flags().StringVar(&account.ContactID, "contact", "", "their roster `ID`, so that an EOC post's authority follows them")
	requireFlags(cmd, "login", "role")
	return cmd
}

func changeAccountCommand() *cobra.Command {
	var name, contact string
	var access accessFlags
	const short = "Change an account's role, site, expiry, name or contact"
	cmd := local("change LOGIN", short, cobra.ExactArgs(1), func(c localCmd) error {
		return c.editAccount(func(account *accounts.Account) error {
			account.Name = cmp.Or(name, account.Name)
			if c.Flags().Changed("contact") {
				account.ContactID = contact
			}
			return access.apply(c, &account.Role, &account.Site, &account.ExpiresAt)
		})
	})
	access.addTo(cmd)
	cmd.Flags().StringVar(&name, "name", "", "the `NAME` that the journal shows")
	cmd.Flags().StringVar(&contact, "contact", "", "their roster `ID`, or '' for none")
	cmd.MarkFlagsOneRequired("role", "site", "expires", "name", "contact")
	return cmd
}

func disableAccount(disabled bool) func(localCmd) error {
	return func(c localCmd) error {
		return c.editAccount(func(account *accounts.Account) error {
			account.Disabled = disabled
			return nil
		})
	}
}

// editAccount changes the account that the argument names, and prints the result.
func (c localCmd) editAccount(edit func(*accounts.Account) error) error {
	account, err := c.accounts().Get(c.args[0])
	if err == nil {
		err = edit(&account)
	}
	if err == nil {
		err = c.accounts().Change(c.Context(), c.by, account)
	}
	if err == nil {
		c.printAccounts(account)
	}
	return err
}

func resetAccount(c localCmd) error {
	password, err := c.askPassword()
	if err == nil {
		err = c.accounts().Reset(c.Context(), c.by, c.args[0], password)
	}
	if err == nil {
		printerFor(c.Command).line("The password of %s is reset.", c.args[0])
	}
	return err
}

// askPassword never takes a flag, which would show in the process list and the shell's history.
func (c localCmd) askPassword() (string, error) {
	if !isTerminal(os.Stdin) {
		const maxLine = 4096
		line, _ := bufio.NewReader(io.LimitReader(c.InOrStdin(), maxLine)).ReadString('\n') // empty is rejected as too short
		return strings.TrimRight(line, "\r\n"), nil
	}
	var typed [2]string
	for i, prompt := range []string{"Password (at least 12 characters): ", "The same again: "} {
		c.PrintErr(prompt)
		password, err := term.ReadPassword(int(os.Stdin.Fd()))
		c.PrintErrln()
		if err != nil {
			return "", err
		}
		typed[i] = string(password)
	}
	if typed[0] != typed[1] {
		return "", errors.New("the two passwords differ, so nothing was changed")
	}
	return typed[0], nil
}

func listAccounts(c localCmd) error {
	all, err := c.accounts().List(c.by)
	if err == nil {
		c.printAccounts(all...)
	}
	return err
}

func (c localCmd) printAccounts(all ...accounts.Account) {
	var rows [][]string
	for _, a := range all {
		name := a.Name
		if !a.Local() {
			name += " (" + a.Handle + ")"
		}
		rows = append(rows, []string{
			a.Login, name, string(a.Role), cmp.Or(a.Site, everySite), a.ContactID, dateTime(a.ExpiresAt), string(a.Status(time.Now())),
		})
	}
	printerFor(c.Command).table([]string{"LOGIN", "NAME", "ROLE", "SITE", "CONTACT", "EXPIRES", "STATE"}, rows)
}
