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

// A desk is a command's line to a running daemon.
type desk struct {
	*cobra.Command
	printer
	args []string
	api  apiclient.Client
}

// remote returns a command that calls the daemon named by TOCSIN_URL and TOCSIN_TOKEN.
func remote(use, short string, args cobra.PositionalArgs, do func(desk) error) *cobra.Command {
	return command(use, short, args, func(cmd *cobra.Command, args []string) error {
		api := apiclient.Client{
			URL:   cmp.Or(os.Getenv("TOCSIN_URL"), "http://127.0.0.1:8080"),
			Token: strings.TrimSpace(os.Getenv("TOCSIN_TOKEN")),
		}
		if api.Token == "" {
			return errors.New("TOCSIN_TOKEN is not set: set it to a token from `tocsin token create`, and TOCSIN_URL to the daemon")
		}
		return do(desk{Command: cmd, printer: printerFor(cmd), args: args, api: api})
	})
}

func get[Out any](d desk, path string) (Out, error) {
	return apiclient.Get[Out](d.Context(), d.api, path)
}

func post[Out, In any](d desk, path string, in In) (Out, error) {
	return apiclient.Post[Out](d.Context(), d.api, path, in)
}

// attended reports whether a person is at the keyboard. A script is never made to wait.
func attended() bool {
	return isTerminal(os.Stdin) && isTerminal(os.Stdout)
}

// confirm returns an error unless the answer is yes.
func (d desk) confirm(question string) error {
	fmt.Fprint(d.printer, question, " [y/N] ")
	if answer, _ := readLine(d.Command); strings.EqualFold(answer, "y") || strings.EqualFold(answer, "yes") {
		return nil
	}
	return errors.New("nothing was sent")
}

// readLine gives up at Ctrl-C or the end of the input.
func readLine(cmd *cobra.Command) (line string, answered bool) {
	const plenty = 4096
	lines := make(chan string, 1)
	go func() {
		defer close(lines)
		if line, err := bufio.NewReader(io.LimitReader(cmd.InOrStdin(), plenty)).ReadString('\n'); err == nil {
			lines <- strings.TrimSpace(line)
		}
	}()
	select {
	case line, answered = <-lines:
	case <-cmd.Context().Done():
	}
	return line, answered
}
