package main

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
)

func databaseCommands() []*cobra.Command {
	copyCmd := withConfig("copy DEST", "Copy a stopped site from SQLite into PostgreSQL, or back", cobra.ExactArgs(1), copyDatabase)
	copyCmd.Long = copyCmd.Short + `.

DEST is written as the database setting is: a postgres:// URL, a file beside the settings, env:NAME or file:PATH.
Use env: or file: for a URL with a password, since other users of a machine can read a command line.`
	return []*cobra.Command{group("database", "Move the database, and see who is using it",
		copyCmd, local("status", "Show the database, and which daemon is the leader", cobra.NoArgs, showDatabase))}
}

func copyDatabase(cmd *cobra.Command, args []string, settings *config.Config) error {
	dest, err := settings.DatabaseAddress("DEST", config.Secret(args[0]))
	if err != nil {
		return usageError{err}
	}
	if db.IsPostgres(settings.Database) == db.IsPostgres(dest) {
		return usageError{errors.New("one of the database setting and DEST must be a SQLite file, and the other a postgres:// URL")}
	}
	if !db.IsPostgres(settings.Database) {
		if _, err := os.Stat(settings.Database); err != nil {
			return fmt.Errorf("there is no site to copy: %w (the database setting must name the one to copy from)", err)
		}
	}
	// A daemon on the original would go on to send what the copy still has queued.
	var databases [2]*db.DB
	for i, address := range []string{settings.Database, dest} {
		if databases[i], err = db.Open(cmd.Context(), address); err != nil {
			return err
		}
		defer databases[i].Close()
		unlock, err := db.LockOutDaemons(cmd.Context(), address)
		if err != nil {
			return err
		}
		defer unlock()
	}
	copied, err := db.Copy(cmd.Context(), databases[0], databases[1])
	if err != nil {
		return err
	}
	out := cmd.OutOrStdout()
	fmt.Fprintf(out, "Copied %d rows in %d tables to %s, and read them all back.\n", copied.Rows, copied.Tables,
		db.RedactAddress(dest))
	head, err := journal.Verify(databases[1])
	if err != nil {
		return fmt.Errorf("the copy is exact, but the journal in both is damaged: %w", err)
	}
	fmt.Fprintf(out, "Its journal is intact, with %d entries.\n", head.Seq)
	fmt.Fprintf(out, "Now change the database setting, and start Tocsin. Start no daemon on %s again.\n",
		db.RedactAddress(settings.Database))
	return nil
}

func showDatabase(c localCmd) error {
	size, err := c.db.Size()
	if err != nil {
		return err
	}
	out := c.OutOrStdout()
	fmt.Fprintf(out, "Database: %s, %.1f MiB\n", db.RedactAddress(c.config.Database), float64(size)/(1<<20))
	if !c.db.Shared() {
		return nil
	}
	nodes, err := c.db.Nodes()
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "Daemons:  %d\n", nodes.Daemons)
	if nodes.Leader == "" {
		return errors.New("no daemon is the leader, so nothing is being sent: start one, or read its log")
	}
	// Scripts may look for this label.
	fmt.Fprintf(out, "Sender:   %s, since %s\n", nodes.Leader, nodes.Since.In(c.config.Location).Format(time.DateTime+" MST"))
	return nil
}
