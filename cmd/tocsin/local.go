package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/user"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/ops/setup"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/logging"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

type configRunFunc func(*cobra.Command, []string, *config.Config) error

// withConfig returns a command that takes --config.
func withConfig(use, short string, args cobra.PositionalArgs, do configRunFunc) *cobra.Command {
	var path string
	cmd := command(use, short, args, func(cmd *cobra.Command, args []string) error {
		settings, err := config.Load(path)
		if err != nil {
			return err
		}
		return errors.Join(explainStorageError(do(cmd, args, settings)), setup.ChownToFolderOwner(settings.Database))
	})
	cmd.Flags().StringVar(&path, "config", "", "the settings `FILE`")
	cobra.CheckErr(cmd.MarkFlagFilename("config", "toml"))
	requireFlags(cmd, "config")
	return cmd
}

// explainStorageError words a full disk or an unknown outcome as the other interfaces do, and adds the cause.
func explainStorageError(err error) error {
	if err == nil || usererr.ReasonOf(err) != 0 {
		return err
	}
	explained := db.Explain(context.Background(), err, "Check whether it took effect before you run it again.")
	if explained.Reason == usererr.Internal {
		return err
	}
	return fmt.Errorf("%w\nThe cause: %w", explained, err)
}

// A localCmd is the context of a command that opens the database directly, whether or not the daemon is running.
type localCmd struct {
	*cobra.Command
	args   []string
	config *config.Config
	db     *db.DB
	by     auth.Actor
}

// local returns a command that works on the database that --config names.
func local(use, short string, args cobra.PositionalArgs, do func(localCmd) error) *cobra.Command {
	return withConfig(use, short, args, func(cmd *cobra.Command, args []string, settings *config.Config) error {
		database, err := db.Open(cmd.Context(), settings.Database)
		if err != nil {
			return err
		}
		defer database.Close()
		return do(localCmd{Command: cmd, args: args, config: settings, db: database, by: operator()})
	})
}

// operator is whoever is running the command. Under `sudo -u tocsin`, the journal should still name the person.
func operator() auth.Actor {
	login := "unknown"
	if current, err := user.Current(); err == nil {
		login = current.Username
	}
	if person, err := auth.CheckName(os.Getenv("SUDO_USER")); err == nil && person != login {
		login = person + " as " + login
	}
	return auth.Operator(login)
}

func commandLogger(cmd *cobra.Command) *slog.Logger {
	return logging.New(cmd.ErrOrStderr(), logging.Options{})
}
