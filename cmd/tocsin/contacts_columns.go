package main

import (
	"cmp"
	"strings"

	"github.com/tocsin/tocsin/contacts"
)

// printColumns shows which column was read as what.
func printColumns(out printer, report contacts.ColumnReport) {
	if report.System != "" {
		out.line("Recognized the layout of %s.", report.System)
	}
	for _, file := range report.Files {
		name := cmp.Or(file.Name, "the file")
		if file.Lists == "" {
			out.line("Did not read %s.", name)
			continue
		}
		out.line("Columns of %s:", name)
		var unread []string
		for _, column := range file.Columns {
			switch {
			case column.ReadAs == "":
				unread = append(unread, column.Title())
			case column.Mapped != "":
				out.line("  %s: %s (mapped)", column.Title(), column.ReadAs)
			default:
				out.line("  %s: %s", column.Title(), column.ReadAs)
			}
		}
		if unread != nil {
			out.line("  Not read: %s", strings.Join(unread, ", "))
		}
	}
	for _, warning := range report.Warnings() {
		out.line("%s", warning)
	}
	if report.LeftOut > 0 {
		out.line("Left out %s of people who have left or are not active.", plural(report.LeftOut, "row", "rows"))
	}
}
