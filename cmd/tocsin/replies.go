package main

import (
	"net/url"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/web/api"
)

func repliesCommand() *cobra.Command {
	cmd := remote("replies", "List every reply, requests for help first", cobra.NoArgs, func(c remoteCmd) error {
		return printReplies(c, "/replies")
	})
	cmd.AddCommand(remote("handled ID", "Mark a request for help as handled", cobra.ExactArgs(1), func(c remoteCmd) error {
		_, err := post[api.Empty](c, "/replies/"+url.PathEscape(c.args[0])+"/handled", api.Empty{})
		if err == nil {
			c.line("Reply %s is handled.", c.args[0])
		}
		return err
	}))
	return cmd
}

func printReplies(c remoteCmd, path string) error {
	list, err := get[api.ReplyList](c, path+"?limit=50")
	if err != nil {
		return err
	}
	c.printReplyTable(list.Replies)
	if list.Next != "" {
		c.line("Every request for help that is waiting is above. Older replies are in the API.")
	}
	return nil
}

func (p printer) printReplyTable(replies []api.Reply) {
	var rows [][]string
	for _, r := range replies {
		meaning := string(r.Meaning)
		if r.NeedsHelp {
			meaning = strings.ToUpper(meaning) + "!"
		} else if r.HandledBy != "" {
			meaning += " (handled)"
		}
		rows = append(rows, []string{r.ID, timeOfDay(r.At), meaning, strings.Join(r.Names, " / "), r.From, r.Text})
	}
	p.table([]string{"REPLY", "AT", "MEANING", "WHO", "FROM", "WORDS"}, rows)
}
