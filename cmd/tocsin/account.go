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

func (s site) accounts() *accounts.Service {
	service := accounts.New(s.db, clock.System{})
	service.Zones = s.config.Tree
	return service
}

func createAccountCommand() *cobra.Command {
	var account accounts.Account
	var granted grant
	cmd := local("create", "Make an account, such as the first admin", cobra.NoArgs, func(s site) error {
		if err := granted.apply(s, &account.Role, &account.Site, &account.ExpiresAt); err != nil {
			return err
		}
		account.Name = cmp.Or(account.Name, account.Login)
		password, err := s.askPassword()
		if err == nil {
			err = s.accounts().Create(s.Context(), s.by, account, password)
		}
		if err == nil {
			printerFor(s.Command).line("%s can now sign in to the console.", account.Login)
		}
		return err
	})
	cmd.Long = "Make a console account. It asks for the password or, from a script, reads one line of standard input."
	cmd.Flags().StringVar(&account.Login, "login", "", "the `NAME` to sign in with")
	granted.addTo(cmd)
	cmd.Flags().StringVar(&account.Name, "name", "", "the `NAME` that the journal shows (default: the login)")
	cmd.Flags().StringVar(&account.ContactID, "contact", "", "their roster `ID`, so that an EOC post's authority follows them")
	require(cmd, "login", "role")
	return cmd
}

func changeAccountCommand() *cobra.Command {
	var name, contact string
	var granted grant
	cmd := local("change LOGIN", "Change an account's role, site, expiry, name or contact", cobra.ExactArgs(1), func(s site) error {
		return s.editAccount(func(account *accounts.Account) error {
			account.Name = cmp.Or(name, account.Name)
			if s.Flags().Changed("contact") {
				account.ContactID = contact
			}
			return granted.apply(s, &account.Role, &account.Site, &account.ExpiresAt)
		})
	})
	granted.addTo(cmd)
	cmd.Flags().StringVar(&name, "name", "", "the `NAME` that the journal shows")
	cmd.Flags().StringVar(&contact, "contact", "", "their roster `ID`, or '' for none")
	cmd.MarkFlagsOneRequired("role", "site", "expires", "name", "contact")
	return cmd
}

func disableAccount(disabled bool) func(site) error {
	return func(s site) error {
		return s.editAccount(func(account *accounts.Account) error {
			account.Disabled = disabled
			return nil
		})
	}
}

// editAccount changes the account that the argument names, and shows how it is left.
func (s site) editAccount(edit func(*accounts.Account) error) error {
	account, err := s.accounts().Get(s.args[0])
	if err == nil {
		err = edit(&account)
	}
	if err == nil {
		err = s.accounts().Change(s.Context(), s.by, account)
	}
	if err == nil {
		s.printAccounts(account)
	}
	return err
}

func resetAccount(s site) error {
	password, err := s.askPassword()
	if err == nil {
		err = s.accounts().Reset(s.Context(), s.by, s.args[0], password)
	}
	if err == nil {
		printerFor(s.Command).line("The password of %s is reset.", s.args[0])
	}
	return err
}

// askPassword never takes a flag, which would show in the process list and the shell's history.
func (s site) askPassword() (string, error) {
	if !isTerminal(os.Stdin) {
		const plenty = 4096
		line, _ := bufio.NewReader(io.LimitReader(s.InOrStdin(), plenty)).ReadString('\n') // none is refused as too short
		return strings.TrimRight(line, "\r\n"), nil
	}
	var typed [2]string
	for i, prompt := range []string{"Password (at least 12 characters): ", "The same again: "} {
		s.PrintErr(prompt)
		password, err := term.ReadPassword(int(os.Stdin.Fd()))
		s.PrintErrln()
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

func listAccounts(s site) error {
	all, err := s.accounts().List(s.by)
	if err == nil {
		s.printAccounts(all...)
	}
	return err
}

func (s site) printAccounts(all ...accounts.Account) {
	var rows [][]string
	for _, a := range all {
		name := a.Name
		if !a.Local() {
			name += " (" + a.Handle + ")"
		}
		rows = append(rows, []string{
			a.Login, name, string(a.Role), cmp.Or(a.Site, everySite), a.ContactID, when(a.ExpiresAt), string(a.Status(time.Now())),
		})
	}
	printerFor(s.Command).table([]string{"LOGIN", "NAME", "ROLE", "SITE", "CONTACT", "EXPIRES", "STATE"}, rows)
}
