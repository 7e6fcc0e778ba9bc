package main

import (
	"context"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/daemon"
	"github.com/tocsin/tocsin/internal/demo"
	"github.com/tocsin/tocsin/internal/platform/logging"
	"github.com/tocsin/tocsin/internal/platform/systemd"
)

func serveCommand() *cobra.Command {
	cmd := withConfig("serve", "Run the daemon", cobra.NoArgs, serve)
	cmd.Long = "Run the daemon. SIGHUP reloads the settings, and SIGTERM stops it once the sends in flight are recorded."
	return cmd
}

func serve(cmd *cobra.Command, _ []string, settings *config.Config) error {
	sighup := make(chan os.Signal, 1)
	signal.Notify(sighup, syscall.SIGHUP) // and never Stop: a late one would kill the daemon as it shuts down

	running, err := daemon.Start(cmd.Context(), daemon.Options{Config: settings, Log: daemonLog(cmd, settings)})
	if err != nil {
		return err
	}
	systemd.Ready("Serving at " + running.URL())
	ctx, cancel := context.WithCancel(cmd.Context())
	defer cancel()
	ended := make(chan error, 1)
	go func(first *daemon.Daemon) { ended <- first.Wait(ctx) }(running)
	for {
		select {
		case <-sighup:
			running = reload(cmd, running)
		case err := <-ended:
			systemd.Stopping()
			running.Close()
			running.Log.Info("stopped")
			return err
		}
	}
}

func reload(cmd *cobra.Command, old *daemon.Daemon) *daemon.Daemon {
	running, err := old.Reload(cmd.Context(), func() (*config.Config, *slog.Logger, error) {
		settings, err := config.Load(cmd.Flag("config").Value.String())
		if err != nil {
			return nil, nil, err
		}
		return settings, daemonLog(cmd, settings), nil
	})
	if err != nil {
		systemd.Ready("Serving with the OLD settings: the last reload was refused")
	} else {
		systemd.Ready("Serving at " + running.URL())
	}
	return running
}

// daemonLog also becomes the default logger, so that what libraries log is redacted too.
func daemonLog(cmd *cobra.Command, settings *config.Config) *slog.Logger {
	options := logging.Options{JSON: settings.Log.JSON(), Level: settings.Log.MinLevel(), Secrets: settings.Secrets()}
	log := logging.New(cmd.ErrOrStderr(), options)
	slog.SetDefault(log)
	return log
}

func demoCommand() *cobra.Command {
	var options demo.Options
	cmd := command("demo", "Run everything on a sample college, sending nothing real", cobra.NoArgs,
		func(cmd *cobra.Command, _ []string) error {
			options.Out = cmd.OutOrStdout()
			return demo.Run(cmd.Context(), options)
		})
	cmd.Flags().IntVar(&options.Port, "port", 0, "the `PORT` on 127.0.0.1 (default 8080, or any that is free)")
	return cmd
}
