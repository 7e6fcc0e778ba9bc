package console

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/alerting/templatestore"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/templates"
)

func templatePages(c *Console) {
	c.sections = append(c.sections, section{"Templates", "/templates", auth.Draft, 35})
	editing := []action{{"preview", auth.Draft, redraw}, {"save", auth.Draft, c.saveTemplate}}
	c.add(page{"/templates", auth.Draft, c.drawTemplates, nil})
	c.add(page{"/templates/new/advisory", auth.Draft, c.drawEditor, editing})
	c.add(page{"/templates/{template}", auth.Draft, c.drawEditor, append(editing,
		action{"restore", auth.Draft, onVersion(c.restoreTemplate)},
		action{"approve", auth.Approve, onVersion(func(v *visit, id string, number int) (string, error) {
			return "The template is approved.", c.Scripts.Approve(v.Context(), v.Actor, id, number)
		})},
		action{"reject", auth.Approve, onVersion(func(v *visit, id string, number int) (string, error) {
			return "The edit is rejected.", c.Scripts.Reject(v.Context(), v.Actor, id, number, v.Value("reason"))
		})},
	)})
}

func (c *Console) drawTemplates(v *visit) error {
	all, err := c.Scripts.List()
	if err != nil {
		return err
	}
	return show(v, "templates", all)
}

var blankName = regexp.MustCompile(`\{(\w+)\}`)

// edited returns a template with the editor's words, if they were posted. Its blanks are those that the English has.
func (c *Console) edited(v *visit, script templatestore.Script) templates.Source {
	source := script.Source
	if v.Do() != "preview" && v.Do() != "save" {
		return source
	}
	source = templates.Source{ID: cmp.Or(source.ID, v.Value("id")), Chain: source.Chain}
	for _, language := range c.Scripts.Languages() {
		text := templates.SourceText{Language: language, Title: v.Value("title-" + language), Text: v.Value("text-" + language)}
		if text.Title+text.Text != "" || language == "en" {
			source.Texts = append(source.Texts, text)
		}
	}
	for _, match := range blankName.FindAllStringSubmatch(v.Value("text-en"), -1) {
		blank := templates.Blank{Name: match[1], Hint: v.Value("hint-" + match[1])}
		if blank.Name != "place" && !slices.Contains(source.Blanks, blank) {
			source.Blanks = append(source.Blanks, blank)
		}
	}
	return source
}

type editorView struct {
	Script templatestore.Script
	Source templates.Source
	// Texts has an entry for every language, filled or not.
	Texts   []templates.SourceText
	Message templates.Message
	Gauges  []gauge
	Fault   string
	History []templatestore.Version
}

func (c *Console) drawEditor(v *visit) (err error) {
	var view editorView
	if view.Script, err = c.script(v); err != nil {
		return err
	}
	view.Source = c.edited(v, view.Script)
	for _, language := range c.Scripts.Languages() {
		text := templates.SourceText{Language: language}
		if i := slices.IndexFunc(view.Source.Texts, func(t templates.SourceText) bool { return t.Language == language }); i >= 0 {
			text = view.Source.Texts[i]
		}
		view.Texts = append(view.Texts, text)
	}
	if view.Script.Source.ID != "" {
		if view.History, err = c.Scripts.History(view.Script.Source.ID); err != nil {
			return err
		}
	}
	view.Message, err = c.Scripts.Preview(view.Source)
	if usererr.ReasonOf(err) != 0 {
		view.Fault = sentence(err.Error())
	} else if err != nil {
		return err
	}
	view.Gauges = gaugesOf(view.Message.Measure)
	return show(v, "editor", view)
}

func (c *Console) saveTemplate(v *visit) (next, error) {
	script, err := c.script(v)
	if err != nil {
		return stay, err
	}
	edit := templatestore.Edit{Source: c.edited(v, script), New: v.PathValue("template") == "", Note: v.Value("note")}
	if edit.Base, err = v.number("base"); err != nil {
		return stay, err
	}
	saved, err := c.Scripts.Save(v.Context(), v.caller(), edit)
	return next{"/templates/" + edit.ID, savedNotice(saved)}, err
}

func (c *Console) restoreTemplate(v *visit, id string, number int) (string, error) {
	base, err := v.number("base")
	if err != nil {
		return "", err
	}
	saved, err := c.Scripts.Restore(v.Context(), v.caller(), id, number, base)
	return savedNotice(saved), err
}

func savedNotice(saved templatestore.Saved) string {
	return strings.Join(append([]string{"Saved. Nothing was sent."}, saved.Warnings...), " ")
}

func onVersion(act func(v *visit, id string, number int) (notice string, err error)) func(*visit) (next, error) {
	return func(v *visit) (next, error) {
		number, err := v.number("version")
		if err != nil {
			return stay, err
		}
		notice, err := act(v, v.PathValue("template"), number)
		return v.here(notice), err
	}
}
