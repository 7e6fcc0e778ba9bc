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
	c.nav = append(c.nav, navItem{"Templates", "/templates", auth.Draft, 35})
	editing := []formAction{{"preview", auth.Draft, previewOnly}, {"save", auth.Draft, c.saveTemplate}}
	c.addPage(page{"/templates", auth.Draft, c.showTemplates, nil})
	c.addPage(page{"/templates/new/advisory", auth.Draft, c.showEditor, editing})
	c.addPage(page{"/templates/{template}", auth.Draft, c.showEditor, append(editing,
		formAction{"restore", auth.Draft, onVersion(c.restoreTemplate)},
		formAction{"approve", auth.Approve, onVersion(func(r *pageRequest, id string, number int) (string, error) {
			return "The template is approved.", c.Templates.Approve(r.Context(), r.Actor, id, number)
		})},
		formAction{"reject", auth.Approve, onVersion(func(r *pageRequest, id string, number int) (string, error) {
			return "The edit is rejected.", c.Templates.Reject(r.Context(), r.Actor, id, number, r.Value("reason"))
		})},
	)})
}

func (c *Console) showTemplates(r *pageRequest) error {
	all, err := c.Templates.List()
	if err != nil {
		return err
	}
	return render(r, "templates", all)
}

var blankName = regexp.MustCompile(`\{(\w+)\}`)

// editedSource returns a template with the editor's text, if it was posted. Its blanks are those in the English text.
func (c *Console) editedSource(r *pageRequest, tmpl templatestore.TemplateStatus) templates.Source {
	source := tmpl.Source
	if r.Do() != "preview" && r.Do() != "save" {
		return source
	}
	source = templates.Source{ID: cmp.Or(source.ID, r.Value("id")), Chain: source.Chain}
	for _, language := range c.Templates.Languages() {
		text := templates.SourceText{Language: language, Title: r.Value("title-" + language), Text: r.Value("text-" + language)}
		if text.Title+text.Text != "" || language == "en" {
			source.Texts = append(source.Texts, text)
		}
	}
	for _, match := range blankName.FindAllStringSubmatch(r.Value("text-en"), -1) {
		blank := templates.Blank{Name: match[1], Hint: r.Value("hint-" + match[1])}
		if blank.Name != "place" && !slices.Contains(source.Blanks, blank) {
			source.Blanks = append(source.Blanks, blank)
		}
	}
	return source
}

type editorView struct {
	Template templatestore.TemplateStatus
	Source   templates.Source
	// Texts has an entry for every language, filled or not.
	Texts   []templates.SourceText
	Message templates.Message
	Gauges  []gauge
	Problem string
	History []templatestore.Version
}

func (c *Console) showEditor(r *pageRequest) (err error) {
	var view editorView
	if view.Template, err = c.pathTemplate(r); err != nil {
		return err
	}
	view.Source = c.editedSource(r, view.Template)
	for _, language := range c.Templates.Languages() {
		text := templates.SourceText{Language: language}
		if i := slices.IndexFunc(view.Source.Texts, func(t templates.SourceText) bool { return t.Language == language }); i >= 0 {
			text = view.Source.Texts[i]
		}
		view.Texts = append(view.Texts, text)
	}
	if view.Template.Source.ID != "" {
		if view.History, err = c.Templates.History(view.Template.Source.ID); err != nil {
			return err
		}
	}
	view.Message, err = c.Templates.Preview(view.Source)
	if usererr.ReasonOf(err) != 0 {
		view.Problem = sentence(err.Error())
	} else if err != nil {
		return err
	}
	view.Gauges = gaugesOf(view.Message.Measure)
	return render(r, "editor", view)
}

func (c *Console) saveTemplate(r *pageRequest) (nextPage, error) {
	tmpl, err := c.pathTemplate(r)
	if err != nil {
		return stay, err
	}
	edit := templatestore.Edit{Source: c.editedSource(r, tmpl), New: r.PathValue("template") == "", Note: r.Value("note")}
	if edit.Base, err = r.number("base"); err != nil {
		return stay, err
	}
	saved, err := c.Templates.Save(r.Context(), r.caller(), edit)
	return nextPage{"/templates/" + edit.ID, savedNotice(saved)}, err
}

func (c *Console) restoreTemplate(r *pageRequest, id string, number int) (string, error) {
	base, err := r.number("base")
	if err != nil {
		return "", err
	}
	saved, err := c.Templates.Restore(r.Context(), r.caller(), id, number, base)
	return savedNotice(saved), err
}

func savedNotice(saved templatestore.Saved) string {
	return strings.Join(append([]string{"Saved. Nothing was sent."}, saved.Warnings...), " ")
}

func onVersion(
	method func(r *pageRequest, id string, number int) (notice string, err error),
) func(*pageRequest) (nextPage, error) {
	return func(r *pageRequest) (nextPage, error) {
		number, err := r.number("version")
		if err != nil {
			return stay, err
		}
		notice, err := method(r, r.PathValue("template"), number)
		return r.reload(notice), err
	}
}
