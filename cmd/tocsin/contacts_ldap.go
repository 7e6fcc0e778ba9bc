package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/people/ldapsync"
	"github.com/tocsin/tocsin/internal/platform/clock"
)

func ldapCommand() *cobra.Command {
	var dryRun, force bool
	sync := local("sync", "Read the directory now, and update the roster", cobra.NoArgs, func(c localCmd) error {
		return syncLDAP(c, dryRun, force)
	})
	sync.Flags().BoolVar(&dryRun, "dry-run", false, "show the change and apply none of it")
	sync.Flags().BoolVar(&force, "force", false, "apply it even if many people would be removed, moved, or lose a phone or email")
	return group("ldap", "Read people from LDAP or Active Directory", sync,
		local("status", "Show the last sync and the next", cobra.NoArgs, showLDAPStatus),
		local("detach", "After turning directory sync off, let files update and remove its people", cobra.NoArgs, detachLDAP))
}

func newLDAPService(c localCmd) (*ldapsync.Service, error) {
	return ldapsync.New(ldapsync.Config{DB: c.db, Clock: clock.System{}, Log: commandLogger(c.Command), Settings: c.config})
}

func syncLDAP(c localCmd, dryRun, force bool) error {
	service, err := newLDAPService(c)
	if err != nil {
		return err
	}
	out := printerFor(c.Command)
	if dryRun {
		result, err := service.Preview(c.Context(), c.by)
		if err != nil {
			return err
		}
		printLDAPResult(c, result, true)
		if result.GuardWarning != "" {
			out.line("This needs --force: %s.", result.GuardWarning)
		}
		out.line("Nothing was applied.")
		return nil
	}
	result, err := service.Sync(c.Context(), c.by, ldapsync.Approval{Force: force})
	stopped := err != nil && result.GuardWarning != "" && !force
	if err == nil || stopped {
		printLDAPResult(c, result, stopped)
	}
	if !stopped {
		return err
	}
	if !interactive() || !c.confirmed(fmt.Sprintf("Careful: %s. Apply it?", result.GuardWarning)) {
		return fmt.Errorf("%s, so nothing was changed: check the directory, and if this is what you want, add --force",
			result.GuardWarning)
	}
	if _, err = service.Sync(c.Context(), c.by, ldapsync.Approval{Confirmation: result.Confirmation}); err == nil {
		out.line("Applied.")
	}
	return err
}

func printLDAPResult(c localCmd, result ldapsync.LDAPResult, examples bool) {
	out, problems := printerFor(c.Command), printer{c.ErrOrStderr()}
	printChange(problems, "!", directory.Change(result.Problems))
	printReport(out, result.Report(), examples)
	out.line("%s left out.", plural(result.Disabled, "disabled account", "disabled accounts"))
	for _, note := range result.Notes {
		out.line("%s", note)
	}
}

func showLDAPStatus(c localCmd) error {
	service, _ := newLDAPService(c) // the status needs no password
	status, err := service.Status(c.by)
	if err != nil {
		return err
	}
	out := printerFor(c.Command)
	out.line("%s is next read at %s, if the daemon is running.", status.URL, dateTime(status.NextAt))
	out.line("It lists %s on the roster, and a file lists %d of them too.",
		plural(status.People, "person", "people"), status.AlsoInFile)
	if status.Failed {
		return fmt.Errorf("the sync at %s failed: %s", dateTime(status.RanAt), sanitize(status.Outcome))
	}
	if status.Outcome != "" {
		out.line("At %s, by %s: %s", dateTime(status.RanAt), status.RanBy, status.Outcome)
	}
	return nil
}

func detachLDAP(c localCmd) error {
	if c.config.Roster.LDAP != nil {
		return errors.New("directory sync is still on: remove [roster.ldap] from the settings and reload Tocsin first")
	}
	count, err := directory.DetachLDAP(c.Context(), c.db, clock.System{}, c.by)
	if err == nil {
		printerFor(c.Command).line("Detached %s. The next import with --sync removes any who are not in its file.",
			plural(count, "person", "people"))
	}
	return err
}
