package main

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/ops/setup"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

func initCommand() *cobra.Command {
	var plan setup.Plan
	cmd := command("init", "Write a new site's settings, and make its first admin", cobra.NoArgs,
		func(cmd *cobra.Command, _ []string) error { return initSite(cmd, plan) })
	cmd.Long = "Write a new site's settings, and make its database and first admin. It overwrites nothing.\n" +
		"At a terminal it asks for what the flags leave out. From a script, it reads the password from one line of standard input."
	flags := cmd.Flags()
	flags.StringVar(&plan.File, "config", "", "the settings `FILE` to write")
	flags.StringVar(&plan.Name, "name", "", "the college's `NAME`, with which texts begin")
	flags.StringVar(&plan.Timezone, "timezone", "", "its time `ZONE`, such as America/Los_Angeles")
	flags.StringVar(&plan.Admin, "admin", "", "the first admin's `LOGIN`")
	flags.StringVar(&plan.Campus, "campus", "Main Campus", "the `NAME` of the first zone")
	flags.StringVar(&plan.Listen, "listen", "127.0.0.1:8080", "the `ADDRESS` to serve at")
	flags.StringVar(&plan.Database, "database", "",
		"the SQLite `FILE` to make (default: in /var/lib/tocsin for settings in /etc/tocsin, or else beside them)")
	requireFlags(cmd, "config")
	return cmd
}

func initSite(cmd *cobra.Command, plan setup.Plan) error {
	if err := plan.CheckDestination(); err != nil {
		return err
	}
	if !interactive() && (plan.Name == "" || plan.Timezone == "" || plan.Admin == "") {
		return usageError{errors.New("with no terminal to ask at, init needs --name, --timezone and --admin")}
	}
	for retry := false; ; retry = true {
		err := promptForPlan(cmd, &plan, retry)
		if err == nil {
			err = plan.Apply(cmd.Context(), operator())
		}
		if err == nil {
			printNextSteps(printerFor(cmd), plan)
			return nil
		}
		if !interactive() || usererr.ReasonOf(err) != usererr.Invalid {
			return err
		}
		cmd.PrintErrf("Nothing was written: %v\n\n", err)
	}
}

// promptForPlan asks for what is missing or, after a mistake, for everything.
func promptForPlan(cmd *cobra.Command, plan *setup.Plan, retry bool) (err error) {
	for _, q := range []struct {
		question string
		answer   *string
	}{
		{"The college's name, kept short since texts begin with it", &plan.Name},
		{"Its time zone, such as America/Los_Angeles", &plan.Timezone},
		{"The first admin's login", &plan.Admin},
	} {
		if retry || *q.answer == "" {
			if *q.answer, err = prompt(cmd, q.question, *q.answer); err != nil {
				return err
			}
		}
	}
	plan.Password, err = localCmd{Command: cmd}.askPassword()
	return err
}

func prompt(cmd *cobra.Command, question, defaultAnswer string) (string, error) {
	if defaultAnswer != "" {
		question += fmt.Sprintf(" [%s]", sanitize(defaultAnswer))
	}
	cmd.PrintErr(question, ": ")
	if answer, answered := readLine(cmd); answered {
		return cmp.Or(answer, defaultAnswer), nil
	}
	cmd.PrintErrln()
	return "", errors.New("nothing was written")
}

func printNextSteps(out printer, plan setup.Plan) {
	tocsin, start := "tocsin", "tocsin serve --config "+plan.File
	if plan.Packaged() {
		tocsin, start = "sudo tocsin", "sudo systemctl enable --now tocsin"
	}
	out.line("Wrote %s, and made the admin %s. No channel is on yet, so alerts reach nobody. Next:", plan.File, plan.Admin)
	out.line("  1. In that file, add your buildings and fill in %s, [smtp] or [[pa]].", config.PhoneSection)
	out.line("  2. %s contacts import --config %s ROSTER", tocsin, plan.File)
	out.line("  3. %s check --config %s", tocsin, plan.File)
	out.line("  4. %s", start)
	out.line("  5. Sign in at http://%s/", plan.Listen)
}
