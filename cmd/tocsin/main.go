// Tocsin sends emergency alerts for colleges and school districts.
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

// leastThreads keeps one thread watching the network on a small machine. With
// all of them busy, Go looks for a provider's answer only every 10 ms.
const leastThreads = 4

func main() {
	if os.Getenv("GOMAXPROCS") == "" && runtime.GOMAXPROCS(0) < leastThreads {
		runtime.GOMAXPROCS(leastThreads)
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
		advisoryCommands(), drillCommands(), intakeCommands(), pagingCommands(), upkeepCommands(), databaseCommands())...)
	root.Version = version.Version()
	root.SilenceErrors, root.SilenceUsage = true, true

	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	fmt.Fprintln(os.Stderr, "tocsin:", err)
	if _, failed := errors.AsType[failure](err); failed {
		return exitFailed
	}
	fmt.Fprintf(os.Stderr, "See `%s --help`.\n", command.CommandPath())
	return exitUsage
}

// A failure is an error from a command's work. Any other error is wrong usage.
type failure struct{ error }

// A misuse is wrong usage that only a command's work can notice.
type misuse struct{ error }

type work func(cmd *cobra.Command, args []string) error

// command returns a command that does something.
func command(use, short string, args cobra.PositionalArgs, do work) *cobra.Command {
	return &cobra.Command{Use: use, Short: short, Args: args, RunE: func(cmd *cobra.Command, args []string) error {
		err := do(cmd, args)
		if _, misused := errors.AsType[misuse](err); err == nil || misused {
			return err
		}
		return failure{err}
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

func require(cmd *cobra.Command, flags ...string) {
	for _, flag := range flags {
		cobra.CheckErr(cmd.MarkFlagRequired(flag))
	}
}
