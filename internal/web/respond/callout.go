package respond

import (
	"net/http"
	"strconv"
	"time"

	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/format/replyparse"
)

// maxMinutes is the longest ETA: the 14 days of extended mutual aid.
const maxMinutes = 14 * 24 * 60

var calloutButtons = map[replyparse.Verb]button{
	replyparse.Accept:   {Label: "Accept", Class: "good"},
	replyparse.Decline:  {Label: "Decline", Class: "plain"},
	replyparse.EnRoute:  {Label: "En route", Class: "good"},
	replyparse.CheckIn:  {Label: "Arrived: check in", Class: "plain"},
	replyparse.CheckOut: {Label: "Check out", Class: "plain"},
}

func (p *Handler) calloutPage(r linkRequest, source eoc.Source) (view page, err error) {
	view = page{Status: http.StatusOK, Text: english, Class: "live"}
	if r.Method == http.MethodPost {
		answer, ok := readAnswer(r)
		if !ok {
			view.Status = http.StatusUnprocessableEntity
			view.Notice = "Nothing was recorded. Give whole numbers or leave them empty, then press a button."
		} else if view.Notice, err = p.Router.AnswerCallout(r.Context(), source, r.delivery, answer); err != nil {
			return view, err
		}
	}
	card, err := p.Router.EOC.RecipientView(source, r.delivery.ContactID)
	if err != nil {
		return view, err
	}
	to := r.delivery
	to.Language = english.Language
	banner, err := p.Router.Gate.Banner(p.DB, to, true)
	view.Banner, view.Messages = banner.Text, []message{{Text: card.Text}}
	switch {
	case view.Banner != "":
	case card.Drill:
		view.Class = "drill"
	case card.Closed:
		view.Class = "ended"
	}
	for _, verb := range card.Choices {
		choice := calloutButtons[verb]
		choice.Value = string(verb)
		view.Buttons = append(view.Buttons, choice)
		if verb == replyparse.Accept {
			view.Fields = acceptanceFields(card)
		}
	}
	return view, err
}

func acceptanceFields(card eoc.RecipientView) []field {
	fields := []field{{Name: "eta", Label: "Minutes until arrival (optional)", Numeric: true}}
	if card.ForAid {
		fields = append(fields, field{Name: "quantity", Label: "How many, if not all", Numeric: true})
	}
	return fields
}

func readAnswer(r linkRequest) (answer replyparse.Answer, ok bool) {
	answer.Verb = replyparse.Verb(r.PostFormValue("answer"))
	_, known := calloutButtons[answer.Verb]
	minutes, etaOK := optionalCount(r.PostFormValue("eta"))
	quantity, quantityOK := optionalCount(r.PostFormValue("quantity"))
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
