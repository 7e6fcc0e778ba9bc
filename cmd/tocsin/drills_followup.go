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
	cmd := remote("actions", "List the corrective actions that are not done", cobra.NoArgs, func(d desk) error {
		list, err := get[api.CorrectionList](d, "/corrective-actions")
		switch {
		case err != nil:
		case len(list.Actions) == 0:
			d.line("No corrective action is open.")
		default:
			printCorrections(d.printer, list.Actions, time.Now())
		}
		return err
	})
	cmd.AddCommand(addCorrectionCommand(), completeCorrectionCommand())
	return cmd
}

func postCorrection[In any](d desk, path string, in In) error {
	action, err := post[corrective.Action](d, path, in)
	if err == nil {
		printCorrections(d.printer, []corrective.Action{action}, time.Now())
	}
	return err
}

func addCorrectionCommand() *cobra.Command {
	var c corrective.Correction
	const short = "Add a corrective action to a drill, by its id, or to a subject such as incident/1"
	cmd := remote("add DRILL TEXT", short, cobra.ExactArgs(2), func(d desk) error {
		c.Subject, c.Text = journal.Subject(d.args[0]), d.args[1]
		if !strings.Contains(d.args[0], "/") {
			c.Subject = "drill/" + c.Subject
		}
		return postCorrection(d, "/corrective-actions", c)
	})
	cmd.Flags().StringVar(&c.Owner, "owner", "", "a contact `ID`, whose holder is then reminded, or a name or office")
	cmd.Flags().StringVar((*string)(&c.Due), "due", "", "its last `DATE`, like 2027-01-31")
	require(cmd, "owner", "due")
	return cmd
}

func completeCorrectionCommand() *cobra.Command {
	var done api.CorrectionDone
	cmd := remote("done ID", "Mark a corrective action as done", cobra.ExactArgs(1), func(d desk) error {
		return postCorrection(d, "/corrective-actions/"+url.PathEscape(d.args[0])+"/complete", done)
	})
	cmd.Flags().StringVar(&done.Note, "note", "", "what was done")
	return cmd
}

func calendarFeedCommand() *cobra.Command {
	var req drills.CalendarFeedRequest
	create := remote("create NAME", "Print the secret address of a new feed", cobra.ExactArgs(1), func(d desk) error {
		req.Name = d.args[0]
		feed, err := post[drills.NewCalendarFeed](d, "/calendar-feeds", req)
		if err == nil {
			d.line("%s", feed.URL)
		}
		return err
	})
	create.Flags().BoolVar(&req.Unannounced, "unannounced", false, "include the unannounced drills that are still to come")
	return group("feed", "Work with the private iCalendar feeds", create,
		remote("list", "List the feeds that work", cobra.NoArgs, listCalendarFeeds),
		remote("revoke ID", "End a feed at once", cobra.ExactArgs(1), revokeCalendarFeed))
}

func listCalendarFeeds(d desk) error {
	list, err := get[api.CalendarFeedList](d, "/calendar-feeds")
	if err != nil {
		return err
	}
	var rows [][]string
	for _, feed := range list.Feeds {
		rows = append(rows,
			[]string{fmt.Sprint(feed.ID), feed.Name, strconv.FormatBool(feed.Unannounced), feed.CreatedBy, when(feed.CreatedAt)})
	}
	d.table([]string{"ID", "NAME", "UNANNOUNCED", "MADE BY", "MADE"}, rows)
	return nil
}

func revokeCalendarFeed(d desk) error {
	feed, err := post[drills.CalendarFeed](d, "/calendar-feeds/"+url.PathEscape(d.args[0])+"/revoke", api.Empty{})
	if err == nil {
		d.line("Feed %d (%s) is revoked.", feed.ID, feed.Name)
	}
	return err
}
