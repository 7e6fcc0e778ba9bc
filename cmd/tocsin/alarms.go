package main

import (
	"net/url"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/web/api"
)

func alarmsCommand() *cobra.Command {
	cmd := remote("alarms", "List the alarms that need a person", cobra.NoArgs, listAlarms)
	cmd.AddCommand(remote("acknowledge ID", "Acknowledge an alarm", cobra.ExactArgs(1), func(d desk) error {
		if _, err := post[api.Empty](d, "/alarms/"+url.PathEscape(d.args[0])+"/acknowledge", api.Empty{}); err != nil {
			return err
		}
		return listAlarms(d)
	}))
	return cmd
}

func listAlarms(d desk) error {
	list, err := get[api.AlarmList](d, "/alarms")
	if err == nil && len(list.Alarms) == 0 {
		d.line("No alarm is sounding.")
	}
	d.alarms(list)
	return err
}

func (p printer) alarms(list api.AlarmList) {
	for _, alarm := range list.Alarms {
		p.line("ALARM %d, since %s: %s", alarm.ID, hour(alarm.RaisedAt), alarm.Text)
	}
}
