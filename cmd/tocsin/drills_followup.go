package main

import (
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/emergency/corrective"
	"github.com/tocsin/tocsin/internal/emergency/drills"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/web/api"
)

func correctionsCommand() *cobra.Command {
	cmd := remote("actions", "List the corrective actions that are not done", cobra.NoArgs, func(c remoteCmd) error {
		list, err := get[api.CorrectionList](c, "/corrective-actions")
		switch {
		case err != nil:
		case len(list.Actions) == 0:
			c.line("No corrective action is open.")
		default:
			printCorrections(c.printer, list.Actions, time.Now())
		}
		return err
	})
	cmd.AddCommand(addCorrectionCommand(), completeCorrectionCommand())
	return cmd
}

func postCorrection[In any](c remoteCmd, path string, in In) error {
	action, err := post[corrective.Action](c, path, in)
	if err == nil {
		printCorrections(c.printer, []corrective.Action{action}, time.Now())
	}
	return err
}

func addCorrectionCommand() *cobra.Command {
	var correction corrective.Correction
	const short = "Add a corrective action to a drill, by its id, or to a subject such as incident/1"
	cmd := remote("add DRILL TEXT", short, cobra.ExactArgs(2), func(c remoteCmd) error {
		correction.Subject, correction.Text = journal.Subject(c.args[0]), c.args[1]
		if !strings.Contains(c.args[0], "/") {
			correction.Subject = "drill/" + correction.Subject
		}
		return postCorrection(c, "/corrective-actions", correction)
	})
	cmd.Flags().StringVar(&correction.Owner, "owner", "", "a contact `ID`, whose holder is then reminded, or a name or office")
	cmd.Flags().StringVar((*string)(&correction.Due), "due", "", "its last `DATE`, like 2027-01-31")
	requireFlags(cmd, "owner", "due")
	return cmd
}

func completeCorrectionCommand() *cobra.Command {
	var done api.CorrectionDone
	cmd := remote("done ID", "Mark a corrective action as done", cobra.ExactArgs(1), func(c remoteCmd) error {
		return postCorrection(c, "/corrective-actions/"+url.PathEscape(c.args[0])+"/complete", done)
	})
	cmd.Flags().StringVar(&done.Note, "note", "", "what was done")
	return cmd
}

func calendarFeedCommand() *cobra.Command {
	var req drills.CalendarFeedRequest
	create := remote("create NAME", "Print the secret address of a new feed", cobra.ExactArgs(1), func(c remoteCmd) error {
		req.Name = c.args[0]
		feed, err := post[drills.NewCalendarFeed](c, "/calendar-feeds", req)
		if err == nil {
			c.line("%s", feed.URL)
		}
		return err
	})
	create.Flags().BoolVar(&req.Unannounced, "unannounced", false, "include the unannounced drills that are still to come")
	return group("feed", "Work with the private iCalendar feeds", create,
		remote("list", "List the feeds that work", cobra.NoArgs, listCalendarFeeds),
		remote("revoke ID", "End a feed at once", cobra.ExactArgs(1), revokeCalendarFeed))
}

func listCalendarFeeds(c remoteCmd) error {
	list, err := get[api.CalendarFeedList](c, "/calendar-feeds")
	if err != nil {
		return err
	}
	var rows [][]string
	for _, feed := range list.Feeds {
		rows = append(rows,
			[]string{fmt.Sprint(feed.ID), feed.Name, strconv.FormatBool(feed.Unannounced), feed.CreatedBy, dateTime(feed.CreatedAt)})
	}
	c.table([]string{"ID", "NAME", "UNANNOUNCED", "MADE BY", "MADE"}, rows)
	return nil
}

func revokeCalendarFeed(c remoteCmd) error {
	feed, err := post[drills.CalendarFeed](c, "/calendar-feeds/"+url.PathEscape(c.args[0])+"/revoke", api.Empty{})
	if err == nil {
		c.line("Feed %d (%s) is revoked.", feed.ID, feed.Name)
	}
	return err
}
