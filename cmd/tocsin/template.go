package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2"
	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/alerting/templatestore"
	"github.com/tocsin/tocsin/internal/format/textfile"
	"github.com/tocsin/tocsin/internal/web/api"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/templates"
)

const (
	templateExamples = `  tocsin template export closure > closure.toml
  tocsin template preview closure closure.toml
  tocsin template save closure closure.toml --note "Shorter"
  tocsin template approve closure 1`

	maxTemplateFile = 64 << 10
)

func templateCommand() *cobra.Command {
	var record string
	save := remote("save ID FILE", "Save a new version, for a director to approve", cobra.ExactArgs(2), func(c remoteCmd) error {
		edit, err := readTemplateFile(c.args[1])
		if err != nil {
			return err
		}
		edit.Note = record
		return c.printSaved(post[api.TemplateSaved](c, templatePath(c)+"/versions", edit))
	})
	save.Flags().StringVar(&record, "note", "", "`TEXT` that tells the director what changed")

	cmd := group("template", "Edit and approve the pre-scripted messages; this never sends one", save,
		remote("edits", "List the edited templates, and their approval", cobra.NoArgs, listTemplateEdits),
		remote("export ID", "Print a template as a file to edit", cobra.ExactArgs(1), exportTemplate),
		remote("preview ID FILE", "Check and measure an edited file", cobra.ExactArgs(2), previewTemplate),
		remote("history ID", "Show every version of a template", cobra.ExactArgs(1), func(c remoteCmd) error {
			return c.printTemplateHistory(get[api.TemplateHistory](c, templatePath(c)))
		}),
		remote("restore ID VERSION", "Save an old version as a new one", versionArgs(2), restoreTemplate),
		remote("approve ID VERSION", "Approve a version", versionArgs(2), func(c remoteCmd) error {
			return c.printTemplateStatus(post[api.TemplateHistory](c, versionPath(c)+"/approve", api.Empty{}))
		}),
		remote("reject ID VERSION REASON", "Reject a version, and go back to the last approved", versionArgs(3),
			func(c remoteCmd) error {
				return c.printTemplateStatus(post[api.TemplateHistory](c, versionPath(c)+"/reject", api.Rejection{Reason: c.args[2]}))
			}))
	cmd.Example = templateExamples
	return cmd
}

func templatePath(c remoteCmd) string { return "/templates/" + url.PathEscape(c.args[0]) }
func versionPath(c remoteCmd) string  { return templatePath(c) + "/versions/" + c.args[1] }

func versionArgs(count int) cobra.PositionalArgs {
	return cobra.MatchAll(cobra.ExactArgs(count), func(_ *cobra.Command, args []string) error {
		if _, err := strconv.Atoi(args[1]); err != nil {
			return fmt.Errorf("%q is not a version: take its number from `tocsin template history`", args[1])
		}
		return nil
	})
}

// A templateFile is a template as a person edits it. Its parts convert to the API's.
type templateFile struct {
	Base    *int            `toml:"base" comment:"The version that this edit starts from. Remove the line for a new template."`
	Actions []templateStep  `toml:"actions,omitempty"`
	Texts   []templateText  `toml:"texts"`
	Blanks  []templateBlank `toml:"blanks,omitempty"`
}

type templateStep struct {
	Action      string `toml:"action"`
	Destination string `toml:"destination,omitempty"`
	Hazard      string `toml:"hazard,omitempty"`
	Strategy    string `toml:"strategy,omitempty"`
}

type templateText struct {
	Language string `toml:"language"`
	Title    string `toml:"title"`
	Text     string `toml:"text"`
}

type templateBlank struct {
	Name string `toml:"name"`
	Hint string `toml:"hint"`
}

func exportTemplate(c remoteCmd) error {
	template, err := get[api.TemplateHistory](c, templatePath(c))
	if err != nil {
		return err
	}
	file := templateFile{Base: &template.Latest}
	for _, step := range template.Actions {
		file.Actions = append(file.Actions, templateStep(step))
	}
	for _, text := range template.Texts {
		file.Texts = append(file.Texts, templateText(text))
	}
	for _, blank := range template.Blanks {
		file.Blanks = append(file.Blanks, templateBlank(blank))
	}
	return toml.NewEncoder(c.printer).Encode(file)
}

func readTemplateFile(path string) (edit api.TemplateEdit, err error) {
	opened, err := os.Open(path)
	if err != nil {
		return edit, fmt.Errorf("%w: make the file with `tocsin template export`", err)
	}
	defer opened.Close()
	content, err := io.ReadAll(io.LimitReader(textfile.Decode(opened), maxTemplateFile+1))
	if err != nil {
		return edit, err
	}
	if len(content) > maxTemplateFile {
		return edit, fmt.Errorf("%s is over %d KiB: give the file for one template", path, maxTemplateFile>>10)
	}
	var file templateFile
	if !utf8.Valid(content) {
		return edit, fmt.Errorf("%s is in an encoding that cannot be read: save the file as UTF-8", path)
	}
	if err := toml.NewDecoder(bytes.NewReader(content)).DisallowUnknownFields().Decode(&file); err != nil {
		if decodeErr, ok := errors.AsType[*toml.DecodeError](err); ok {
			line, _ := decodeErr.Position()
			path, err = fmt.Sprintf("%s, line %d", path, line), decodeErr
		}
		return edit, fmt.Errorf("%s: %w: keep to the form that `tocsin template export` prints", path, err)
	}
	edit.Base, edit.Texts = file.Base, []templates.SourceText{}
	for _, step := range file.Actions {
		edit.Actions = append(edit.Actions, api.Step(step))
	}
	for _, text := range file.Texts {
		edit.Texts = append(edit.Texts, templates.SourceText(text))
	}
	for _, blank := range file.Blanks {
		edit.Blanks = append(edit.Blanks, api.Blank(blank))
	}
	return edit, nil
}

func previewTemplate(c remoteCmd) error {
	edit, err := readTemplateFile(c.args[1])
	if err != nil {
		return err
	}
	sample, err := post[api.Preview](c, templatePath(c)+"/preview", edit)
	if err != nil {
		return err
	}
	for _, version := range sample.Versions {
		if version.Channel == notify.SMS {
			c.line("Text (%s): %s", version.Language, version.Text)
		}
	}
	c.line("With these examples: %d of 27 words, %.1f of about 9 seconds, %d of 3 points.",
		sample.Words, sample.Seconds, sample.Points)
	c.printWarnings(sample.Warnings)
	return nil
}

func restoreTemplate(c remoteCmd) error {
	template, err := get[api.TemplateHistory](c, templatePath(c))
	if err != nil {
		return err
	}
	return c.printSaved(post[api.TemplateSaved](c, versionPath(c)+"/restore", api.TemplateRestore{Base: template.Latest}))
}

func (c remoteCmd) printSaved(saved api.TemplateSaved, err error) error {
	if err != nil {
		return err
	}
	c.printWarnings(saved.Warnings)
	return c.printTemplateStatus(get[api.TemplateHistory](c, templatePath(c)))
}

func listTemplateEdits(c remoteCmd) error {
	list, err := get[api.TemplateEditList](c, "/template-edits")
	if err == nil && len(list.Templates) == 0 {
		c.line("No template has been edited.")
	}
	for _, template := range list.Templates {
		c.line("%s", describeTemplateStatus(template))
	}
	return err
}

func describeTemplateStatus(t api.TemplateStanding) string {
	switch {
	case t.Fault != "":
		return t.Fault
	case t.Approved:
		return fmt.Sprintf("%s: version %d is approved and in use.", t.ID, t.InUse)
	case t.InUse == 0:
		return t.ID + ": no version was approved, so it cannot be sent."
	default:
		return fmt.Sprintf("%s: version %d waits for a director's approval.", t.ID, t.InUse)
	}
}

// printTemplateStatus prints an API call's result, or returns its error.
func (p printer) printTemplateStatus(template api.TemplateHistory, err error) error {
	if err == nil {
		p.line("%s", describeTemplateStatus(template.TemplateStanding))
	}
	return err
}

func (p printer) printTemplateHistory(template api.TemplateHistory, err error) error {
	if err := p.printTemplateStatus(template, err); err != nil {
		return err
	}
	for _, v := range template.Versions {
		p.line("")
		p.line("%s", strings.TrimSpace(fmt.Sprintf("Version %d (%s), from %s %s", v.Number, v.State, v.Author, dateTime(v.SavedAt))))
		if v.Note != "" {
			p.line("  Note: %s", v.Note)
		}
		for _, step := range v.Actions {
			needs := strings.TrimSpace(step.Destination + step.Hazard + " " + step.Strategy)
			p.line("  Issues %s %s", step.Action, needs)
		}
		for _, text := range v.Texts {
			p.line("  %s: %s: %s", text.Language, text.Title, text.Text)
		}
		for _, blank := range v.Blanks {
			p.line("  {%s}: %s", blank.Name, blank.Hint)
		}
		if v.State == templatestore.Approved && v.Number > 0 {
			p.line("  Approved by %s %s", v.DecidedBy, dateTime(v.DecidedAt))
		} else if v.State == templatestore.Rejected {
			p.line("  Rejected by %s %s: %s", v.DecidedBy, dateTime(v.DecidedAt), v.Reason)
		}
	}
	return nil
}
