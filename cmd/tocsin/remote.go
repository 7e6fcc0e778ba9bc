package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/web/apiclient"
)

// A remoteCmd is the context of a command that calls a running daemon's API.
type remoteCmd struct {
	*cobra.Command
	printer
	args []string
	api  apiclient.Client
}

// remote returns a command that calls the daemon named by TOCSIN_URL and TOCSIN_TOKEN.
func remote(use, short string, args cobra.PositionalArgs, do func(remoteCmd) error) *cobra.Command {
	return command(use, short, args, func(cmd *cobra.Command, args []string) error {
		api := apiclient.Client{
			URL:   cmp.Or(os.Getenv("TOCSIN_URL"), "http://127.0.0.1:8080"),
			Token: strings.TrimSpace(os.Getenv("TOCSIN_TOKEN")),
		}
		if api.Token == "" {
			return errors.New("TOCSIN_TOKEN is not set: set it to a token from `tocsin token create`, and TOCSIN_URL to the daemon")
		}
		return do(remoteCmd{Command: cmd, printer: printerFor(cmd), args: args, api: api})
	})
}

func get[Out any](c remoteCmd, path string) (Out, error) {
	return apiclient.Get[Out](c.Context(), c.api, path)
}

func post[Out, In any](c remoteCmd, path string, in In) (Out, error) {
	return apiclient.Post[Out](c.Context(), c.api, path, in)
}

// interactive reports whether a person is at the keyboard. A script is never made to wait.
func interactive() bool {
	return isTerminal(os.Stdin) && isTerminal(os.Stdout)
}

// confirm returns an error unless the answer is yes.
func (c remoteCmd) confirm(question string) error {
	fmt.Fprint(c.printer, question, " [y/N] ")
	if answer, _ := readLine(c.Command); strings.EqualFold(answer, "y") || strings.EqualFold(answer, "yes") {
		return nil
	}
	return errors.New("nothing was sent")
}

// readLine gives up at Ctrl-C or the end of the input.
func readLine(cmd *cobra.Command) (line string, answered bool) {
	const maxLine = 4096
	lines := make(chan string, 1)
	go func() {
		defer close(lines)
		if line, err := bufio.NewReader(io.LimitReader(cmd.InOrStdin(), maxLine)).ReadString('\n'); err == nil {
			lines <- strings.TrimSpace(line)
		}
	}()
	select {
	case line, answered = <-lines:
	case <-cmd.Context().Done():
	}
	return line, answered
}
