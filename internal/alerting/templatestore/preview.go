package templatestore

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/templates"
)

// Preview validates and renders a template, filling each blank with the example in
// its hint. It saves nothing, so it needs no permission.
func (s *Service) Preview(source templates.Source) (templates.Message, error) {
	library, err := s.Library(s.DB)
	if err != nil {
		return templates.Message{}, err
	}
	_, message, err := s.renderSample(library, source)
	return message, err
}

// renderSample returns a source as the library would store it, and a sample message.
func (s *Service) renderSample(
	library *templates.Library, source templates.Source,
) (templates.Source, templates.Message, error) {
	before, exists := library.Source(source.ID)
	if exists && len(source.Chain) == 0 {
		source.Chain = before.Chain
	}
	edited, err := library.With(source)
	if err != nil {
		return source, templates.Message{}, usererr.Invalid.Wrap(err)
	}
	source, _ = edited.Source(source.ID)

	draft := templates.Draft{Kind: templates.Advisory, Template: source.ID, Places: []string{s.Place}, Sender: s.Sender}
	if len(source.Chain) > 0 {
		draft.Kind, draft.Chain = templates.Instruction, source.Chain
	}
	for _, blank := range source.Blanks {
		draft.Fills = append(draft.Fills, templates.Fill{Name: blank.Name, Value: example(blank)})
	}
	message, err := edited.Render(draft)
	own := source.Warnings()
	// The sample's blanks hold examples, which are not the editor's words.
	rendered := slices.DeleteFunc(message.Warnings, func(warning string) bool {
		return strings.HasPrefix(warning, "The blank {") || slices.Contains(own, warning)
	})
	message.Warnings = slices.Concat(message.Measure.Excesses(), own, s.translationWarnings(before, source), rendered)
	return source, message, usererr.Invalid.Wrap(err)
}

func example(blank templates.Blank) string {
	if _, words, _ := strings.Cut(blank.Hint, "such as: "); words != "" {
		return words
	}
	return blank.Name
}

func (s *Service) translationWarnings(before, after templates.Source) []string {
	var warnings []string
	for _, language := range s.Languages()[1:] {
		switch text := textIn(after, language); {
		case text == "":
			warnings = append(warnings, fmt.Sprintf("There is no %s text, so those who read it get the English.", language))
		case text == textIn(before, language) && textIn(after, "en") != textIn(before, "en"):
			warnings = append(warnings, fmt.Sprintf("The English has changed and the %s text has not: check that they agree.", language))
		}
	}
	return warnings
}

func textIn(source templates.Source, language string) string {
	for _, text := range source.Texts {
		if text.Language == language {
			return text.Text
		}
	}
	return ""
}
