package respond

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/emergency/replyrouter"
	"github.com/tocsin/tocsin/internal/format/replyparse"
)

// alertPage shows what stands now, which may no longer be what the email said.
func (p *Pages) alertPage(v visit, linked alerts.Alert) (page, error) {
	current, history, err := alerts.Latest(p.DB, linked, v.delivery.Language)
	if err != nil {
		return page{}, err
	}
	shown := page{
		Status:  http.StatusOK,
		Words:   v.words,
		Tone:    toneOf(current),
		Fields:  []field{{Name: "note", Label: v.words.Note}},
		Buttons: buttonsFor(current, v.words),
	}
	for _, said := range history {
		shown.Messages = append(shown.Messages, message{said.Text, said.SentAt.In(p.Location).Format("01/02/2006 15:04")})
	}
	if v.Method != http.MethodPost {
		return shown, nil
	}

	// A bare POST is an acknowledgement, for clients that press no button.
	meaning := replyparse.Meaning(cmp.Or(v.PostFormValue("answer"), string(replyparse.Safe)))
	if !meaning.Acknowledges() && !meaning.NeedsHelp() {
		meaning = replyparse.Unclear
	}
	press := replyrouter.Press{Delivery: v.delivery, Meaning: meaning, Note: v.PostFormValue("note")}
	if meaning, err = p.Inbox.AnswerAlert(v.Context(), linked.ID, press); err != nil {
		return page{}, err
	}
	shown.Notice = v.words.Thanks
	if meaning.NeedsHelp() {
		shown.Notice = v.words.HelpSent
	}
	return shown, nil
}

func toneOf(alert alerts.Alert) string {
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

func buttonsFor(alert alerts.Alert, w words) []button {
	buttons := []button{{string(replyparse.Safe), w.Safe, "good"}, {string(replyparse.Help), w.Help, "bad"}}
	if alert.State != alerts.Active || !alert.Chain.AsksForCards() {
		return buttons
	}
	return slices.Concat(buttons, []button{
		{string(replyparse.Green), w.Green, "plain"},
		{string(replyparse.Red), w.Red, "plain"},
		{string(replyparse.Medical), w.Medical, "plain"},
	})
}
