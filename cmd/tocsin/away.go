package main

import (
	"cmp"
	"fmt"
	"net/url"
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/web/api"
)

func awayCommand() *cobra.Command {
	var until string
	cmd := remote("away [CONTACT]", "Mark somebody away, or list who is", cobra.MaximumNArgs(1), func(c remoteCmd) error {
		if len(c.args) == 0 {
			return listAbsences(c)
		}
		absence := eoc.Absence{Contact: c.args[0]}
		if until != "" {
			day, err := time.ParseInLocation(time.DateOnly, until, time.Local)
			if err != nil {
				return usageError{fmt.Errorf("--until %q is not a date: write it like 2027-01-04", until)}
			}
			absence.Until = day
		}
		if _, err := post[api.Empty](c, "/absences", absence); err != nil {
			return err
		}
		return listAbsences(c)
	})
	cmd.Flags().StringVar(&until, "until", "", "the `DATE` on which they are back (default: until further notice)")
	return cmd
}

func backCommand() *cobra.Command {
	return remote("back CONTACT", "End somebody's absence", cobra.ExactArgs(1), func(c remoteCmd) error {
		if _, err := post[api.Empty](c, "/absences/"+url.PathEscape(c.args[0])+"/end", api.Empty{}); err != nil {
			return err
		}
		return listAbsences(c)
	})
}

func listAbsences(c remoteCmd) error {
	list, err := get[api.AbsenceList](c, "/absences")
	if err != nil {
		return err
	}
	if len(list.Absences) == 0 {
		c.line("Nobody is away.")
	}
	for _, absence := range list.Absences {
		c.line("%s is away until %s.", absence.Contact, cmp.Or(dateTime(absence.Until), "further notice"))
	}
	return nil
}
