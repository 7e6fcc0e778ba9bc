package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/web/api"
	"github.com/tocsin/tocsin/protocols"
)

func boardCommand() *cobra.Command {
	return remote("status", "Show the callout, and any alarms", cobra.NoArgs, func(c remoteCmd) error {
		board, err := c.latestCallout()
		if err != nil {
			return err
		}
		c.printCallout(board)
		list, err := get[api.AlarmList](c, "/alarms")
		c.printAlarms(list)
		return err
	})
}

func (p printer) printCallout(b eoc.Board) {
	label := ""
	if b.Drill {
		label = "DRILL. "
	}
	p.line("%sCallout %d, %s, %s: %s", label, b.ID, b.Level, b.State, b.Reason)
	p.line("At %s. %d checked in; the quorum is %d.", b.Location, len(b.Present), b.Quorum)
	if b.Proclamation != nil {
		p.line("State of emergency, proclaimed by %s: %s", b.Proclamation.By, b.Proclamation.Text)
	}
	if b.Period != nil {
		p.line("Operational period %d ends %s.", b.Period.Number, dateTime(b.Period.End))
	}
	if !b.BriefingDue.IsZero() {
		p.line("The next briefing is due by %s.", timeOfDay(b.BriefingDue))
	}
	var rows [][]string
	for _, position := range b.Positions {
		rows = append(rows, []string{position.ID, holderOf(position), lineProgress(position.Line)})
		if position.Relief != nil {
			rows = append(rows, []string{position.Relief.Key, "", lineProgress(*position.Relief)})
		}
	}
	p.line("")
	p.table([]string{"POST", "HOLDER", "LINE"}, rows)
	for _, mission := range b.Aid {
		p.printMission(mission)
	}
}

func holderOf(p eoc.Position) string {
	holder := p.HolderName
	switch {
	case p.Holder == nil && p.CoveredBy != "":
		return "(falls to the Director)"
	case p.Holder == nil:
		return "(open)"
	case p.CheckedIn:
		holder += ", here"
	case !p.ETA.IsZero():
		holder += ", ETA " + timeOfDay(p.ETA)
	}
	if p.Offer != "" {
		holder += "; transfer offered to " + p.Offer
	}
	return holder
}

func lineProgress(line eoc.Line) string {
	var steps []string
	for _, place := range line.Places {
		if place.Status != protocols.NotCalled {
			steps = append(steps, place.Contact+" "+strings.ReplaceAll(string(place.Status), "_", " "))
		}
	}
	if line.Round > 1 {
		steps = append(steps, fmt.Sprintf("round %d", line.Round))
	}
	return strings.Join(steps, ", ")
}

func (p printer) printMission(m eoc.Mission) {
	p.line("")
	p.line("Aid request %d, mission %s, %s: %d of %d %s (%s) to %s. Code word: %s",
		m.Number, m.Mission, m.State, m.Committed, m.Quantity, m.Kind, m.Mode, m.Staging, cmp.Or(m.CodeWord, "(hidden)"))
	if len(m.Places) > 0 {
		p.line("  %s", lineProgress(m.Line))
	}
	for _, c := range m.Commitments {
		state := "due to leave by " + timeOfDay(c.Deadline)
		switch {
		case !c.ArrivedAt.IsZero():
			state = "arrived " + timeOfDay(c.ArrivedAt)
		case !c.EnRouteAt.IsZero():
			state = "en route"
		case c.Late:
			state = "OVERDUE"
		}
		if !c.ETA.IsZero() && c.ArrivedAt.IsZero() {
			state += ", ETA " + timeOfDay(c.ETA)
		}
		p.line("  %d from %s, %s", c.Quantity, c.Agency, state)
	}
}

func timeOfDay(t time.Time) string {
	return t.Local().Format("15:04")
}

func historyCommand() *cobra.Command {
	return remote("history", "Show the callout's activity log", cobra.NoArgs, func(c remoteCmd) error {
		board, err := c.latestCallout()
		var rows [][]string
		for after := int64(0); err == nil; {
			var page api.EntryList
			page, err = get[api.EntryList](c, fmt.Sprintf("/journal?subject=%s&after=%d", board.ID.Subject(), after))
			if len(page.Entries) == 0 {
				break
			}
			for _, entry := range page.Entries {
				var facts eoc.Facts
				err = cmp.Or(err, json.Unmarshal(entry.Facts, &facts))
				rows, after = append(rows, []string{dateTime(entry.At), entry.Actor, facts.Who, facts.Text}), entry.Seq
			}
		}
		if err == nil {
			c.table([]string{"AT", "BY", "WHO", "WHAT"}, rows)
		}
		return err
	})
}
