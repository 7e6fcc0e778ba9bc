package main

import (
	"net/url"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/web/api"
)

func alarmsCommand() *cobra.Command {
	cmd := remote("alarms", "List the alarms that need a person", cobra.NoArgs, listAlarms)
	cmd.AddCommand(remote("acknowledge ID", "Acknowledge an alarm", cobra.ExactArgs(1), func(c remoteCmd) error {
		if _, err := post[api.Empty](c, "/alarms/"+url.PathEscape(c.args[0])+"/acknowledge", api.Empty{}); err != nil {
			return err
		}
		return listAlarms(c)
	}))
	return cmd
}

func listAlarms(c remoteCmd) error {
	list, err := get[api.AlarmList](c, "/alarms")
	if err == nil && len(list.Alarms) == 0 {
		c.line("No alarm is sounding.")
	}
	c.printAlarms(list)
	return err
}

func (p printer) printAlarms(list api.AlarmList) {
	for _, alarm := range list.Alarms {
		p.line("ALARM %d, since %s: %s", alarm.ID, timeOfDay(alarm.RaisedAt), alarm.Text)
	}
}
