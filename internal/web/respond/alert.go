package respond

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/emergency/replyrouter"
	"github.com/tocsin/tocsin/internal/format/replyparse"
)

// answerButtons counts the buttons that every alert's page has, before any for cards.
const answerButtons = 2

// alertPage shows the current instruction, which may be newer than the message that held the link.
func (p *Handler) alertPage(r linkRequest, linked alerts.Alert) (page, error) {
	current, history, err := alerts.LatestReplacement(p.DB, linked, r.delivery.Language)
	if err != nil {
		return page{}, err
	}
	view := page{
		Status:  http.StatusOK,
		Text:    r.text,
		Class:   alertClass(current),
		Fields:  []field{{Name: "note", Label: r.text.Note}},
		Buttons: buttonsFor(current, r.text),
	}
	for _, sent := range history {
		view.Messages = append(view.Messages, message{sent.Text, sent.SentAt.In(p.Location).Format("01/02/2006 15:04")})
	}
	banner, err := p.Router.Gate.Banner(p.DB, r.delivery, false)
	if err != nil {
		return page{}, err
	}
	if banner.Text != "" && !givesInstruction(history, banner) {
		view.Banner, view.Class = banner.Text, "live"
		if banner.Alerts[0] != current.ID {
			view.Buttons = view.Buttons[:answerButtons] // a card would be for an action that is not theirs
		}
	}
	if r.Method != http.MethodPost {
		return view, nil
	}

	// A POST with no answer is an acknowledgment, for clients that press no button.
	meaning := replyparse.Meaning(cmp.Or(r.PostFormValue("answer"), string(replyparse.Safe)))
	if !meaning.Acknowledges() && !meaning.NeedsHelp() {
		meaning = replyparse.Unclear
	}
	press := replyrouter.ButtonPress{Delivery: r.delivery, Meaning: meaning, Note: r.PostFormValue("note")}
	if meaning, err = p.Router.AnswerAlert(r.Context(), linked.ID, press); err != nil {
		return page{}, err
	}
	view.Notice = r.text.Thanks
	if meaning.NeedsHelp() {
		view.Notice = r.text.HelpSent
	}
	return view, nil
}

// givesInstruction reports whether the newest message on a page already says all that the banner would.
func givesInstruction(history []alerts.MessageRecord, banner alerts.Banner) bool {
	return len(history) > 0 && len(banner.Alerts) == 1 &&
		history[0].Alert == banner.Alerts[0] && history[0].Kind == alerts.Original
}

func alertClass(alert alerts.Alert) string {
	switch {
	case alert.Drill:
		return "drill"
	case alert.State != alerts.Active:
		return "ended"
	case alert.Advisory():
		return "advisory"
	default:
		return "live"
	}
}

func buttonsFor(alert alerts.Alert, text pageText) []button {
	buttons := []button{{string(replyparse.Safe), text.Safe, "good"}, {string(replyparse.Help), text.Help, "bad"}}
	if alert.State != alerts.Active || !alert.Chain.AsksForCards() {
		return buttons
	}
	return slices.Concat(buttons, []button{
		{string(replyparse.Green), text.Green, "plain"},
		{string(replyparse.Red), text.Red, "plain"},
		{string(replyparse.Medical), text.Medical, "plain"},
	})
}
