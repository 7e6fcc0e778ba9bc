package respond

import (
	"net/http"
	"strconv"
	"time"

	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/format/replyparse"
)

// maxMinutes is the longest ETA: the fortnight of extended mutual aid.
const maxMinutes = 14 * 24 * 60

var calloutButtons = map[replyparse.Verb]button{
	replyparse.Accept:   {Label: "Accept", Tone: "good"},
	replyparse.Decline:  {Label: "Decline", Tone: "plain"},
	replyparse.EnRoute:  {Label: "En route", Tone: "good"},
	replyparse.CheckIn:  {Label: "Arrived: check in", Tone: "plain"},
	replyparse.CheckOut: {Label: "Check out", Tone: "plain"},
}

func (p *Pages) calloutPage(v visit, source eoc.Source) (shown page, err error) {
	shown = page{Status: http.StatusOK, Words: english, Tone: "live"}
	if v.Method == http.MethodPost {
		answer, ok := readAnswer(v)
		if !ok {
			shown.Status = http.StatusUnprocessableEntity
			shown.Notice = "Nothing was recorded. Give whole numbers or leave them empty, then press a button."
		} else if shown.Notice, err = p.Inbox.AnswerCallout(v.Context(), source, v.delivery, answer); err != nil {
			return shown, err
		}
	}
	card, err := p.Inbox.EOC.Card(source, v.delivery.ContactID)
	shown.Messages = []message{{Text: card.Text}}
	switch {
	case card.Drill:
		shown.Tone = "drill"
	case card.Closed:
		shown.Tone = "ended"
	}
	for _, verb := range card.Choices {
		choice := calloutButtons[verb]
		choice.Value = string(verb)
		shown.Buttons = append(shown.Buttons, choice)
		if verb == replyparse.Accept {
			shown.Fields = acceptanceFields(card)
		}
	}
	return shown, err
}

func acceptanceFields(card eoc.Card) []field {
	fields := []field{{Name: "eta", Label: "Minutes until arrival (optional)", Numeric: true}}
	if card.ForAid {
		fields = append(fields, field{Name: "quantity", Label: "How many, if not all", Numeric: true})
	}
	return fields
}

func readAnswer(v visit) (answer replyparse.Answer, ok bool) {
	answer.Verb = replyparse.Verb(v.PostFormValue("answer"))
	_, known := calloutButtons[answer.Verb]
	minutes, etaOK := optionalCount(v.PostFormValue("eta"))
	quantity, quantityOK := optionalCount(v.PostFormValue("quantity"))
	answer.ETA, answer.Quantity = time.Duration(minutes)*time.Minute, quantity
	return answer, known && etaOK && quantityOK
}

func optionalCount(text string) (int, bool) {
	if text == "" {
		return 0, true
	}
	count, err := strconv.Atoi(text)
	return count, err == nil && count >= 1 && count <= maxMinutes
}
