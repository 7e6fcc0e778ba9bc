// Tocsin sends emergency alerts for colleges and school districts. This command runs the daemon, calls a running
// daemon's API (see remoteCmd), and works directly on the database (see localCmd).
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/platform/version"
)

const (
	exitFailed = 1
	exitUsage  = 2
)

// minThreads keeps one thread polling the network on a small machine. With all of them busy, Go checks for a
// provider's response only every 10 ms.
const minThreads = 4

func main() {
	if os.Getenv("GOMAXPROCS") == "" && runtime.GOMAXPROCS(0) < minThreads {
		runtime.GOMAXPROCS(minThreads)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal kills at once
	os.Exit(run(ctx))
}

func run(ctx context.Context) int {
	root := group("tocsin", "Emergency alerts by text, email, voice and PA",
		demoCommand(), initCommand(), serveCommand(), versionCommand(), alertCommand(), repliesCommand(), templatesCommand(),
		eocCommand(), alarmsCommand(), contactsCommand(), accountCommand(), tokenCommand(), recordsCommand())
	root.AddCommand(slices.Concat(
		draftCommands(), drillCommands(), intakeCommands(), pagingCommands(), maintenanceCommands(), databaseCommands())...)
	root.Version = version.Version()
	root.SilenceErrors, root.SilenceUsage = true, true

	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	fmt.Fprintln(os.Stderr, "tocsin:", err)
	if _, failed := errors.AsType[runError](err); failed {
		return exitFailed
	}
	fmt.Fprintf(os.Stderr, "See `%s --help`.\n", command.CommandPath())
	return exitUsage
}

// A runError is an error from running a command. Any other error is wrong usage.
type runError struct{ error }

// A usageError is wrong usage that is detected only while the command runs.
type usageError struct{ error }

type runFunc func(cmd *cobra.Command, args []string) error

// command returns a leaf command. Its errors become a runError unless they are a usageError.
func command(use, short string, args cobra.PositionalArgs, do runFunc) *cobra.Command {
	return &cobra.Command{Use: use, Short: short, Args: args, RunE: func(cmd *cobra.Command, args []string) error {
		err := do(cmd, args)
		if _, isUsage := errors.AsType[usageError](err); err == nil || isUsage {
			return err
		}
		return runError{err}
	}}
}

// group returns a command that only holds others.
func group(use, short string, members ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error {
		cmd.PrintErr(cmd.UsageString(), "\n")
		return errors.New("name one of the commands above")
	}}
	cmd.AddCommand(members...)
	return cmd
}

func requireFlags(cmd *cobra.Command, flags ...string) {
	for _, flag := range flags {
		cobra.CheckErr(cmd.MarkFlagRequired(flag))
	}
}
