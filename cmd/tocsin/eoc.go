package main

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/web/api"
)

func eocCommand() *cobra.Command {
	cmd := group("eoc", "Call out the Emergency Operations Center, and run it",
		calloutCommand(), boardCommand(), historyCommand(), awayCommand(), backCommand(), aidCommand())
	cmd.AddCommand(staffingCommands()...)
	cmd.AddCommand(directorCommands()...)
	return cmd
}

func calloutCommand() *cobra.Command {
	var request eoc.CalloutRequest
	const short = "Call it out: standby, limited or full"
	cmd := remote("callout LEVEL --reason TEXT", short, cobra.ExactArgs(1), func(c remoteCmd) error {
		request.Level = c.args[0]
		board, err := post[eoc.Board](c, "/callouts", request)
		if err == nil {
			c.printCallout(board)
		}
		return err
	})
	cmd.Flags().StringVar(&request.Reason, "reason", "", "what happened, as `TEXT` for those who are called")
	cmd.Flags().BoolVar(&request.Drill, "drill", false, "say DRILL first in every message")
	cmd.Flags().StringVar(&request.Override, "override", "", "a `REASON` to run a drill in quiet hours")
	requireFlags(cmd, "reason")
	return cmd
}

// latestCallout returns the open callout, or else the last one.
func (c remoteCmd) latestCallout() (eoc.Board, error) {
	list, err := get[api.CalloutList](c, "/callouts?limit=1")
	if err != nil {
		return eoc.Board{}, err
	}
	if len(list.Callouts) == 0 {
		return eoc.Board{}, errors.New("the EOC has not been called out: start with `tocsin eoc callout LEVEL --reason TEXT`")
	}
	return list.Callouts[0], nil
}

// An orderSpec describes a command that gives an order to the callout.
type orderSpec[Order eoc.Order] struct {
	use, short, path string
	// args points to the fields that the arguments fill, in order.
	args     func(*Order) []argument
	flags    func(*Order, *pflag.FlagSet)
	required []string
}

// An argument is a text or a number. The other is nil.
type argument struct {
	text   *string
	number *int
}

func (a argument) set(value string) (err error) {
	if a.text != nil {
		*a.text = value
		return nil
	}
	if *a.number, err = strconv.Atoi(value); err != nil {
		return usageError{fmt.Errorf("%q is not a whole number", value)}
	}
	return nil
}

func (f orderSpec[Order]) command() *cobra.Command {
	var order Order
	var args []argument
	if f.args != nil {
		args = f.args(&order)
	}
	cmd := remote(f.use, f.short, cobra.ExactArgs(len(args)), func(c remoteCmd) error {
		for i, arg := range args {
			if err := arg.set(c.args[i]); err != nil {
				return err
			}
		}
		board, err := c.latestCallout()
		if err == nil {
			board, err = post[eoc.Board](c, fmt.Sprintf("/callouts/%d/%s", board.ID, f.path), order)
		}
		if err == nil {
			c.printCallout(board)
		}
		return err
	})
	if f.flags != nil {
		f.flags(&order, cmd.Flags())
	}
	requireFlags(cmd, f.required...)
	return cmd
}

func textArg(field *string) []argument { return []argument{{text: field}} }
