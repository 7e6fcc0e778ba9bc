package console

import (
	"cmp"

	"github.com/tocsin/tocsin/internal/emergency/eoc"
)

// An orderForm reads one of the callout page's forms.
type orderForm struct {
	name, notice string
	read         func(*formReader) eoc.Order
}

// A formReader reads a posted form, and keeps the first error from parsing a number.
type formReader struct {
	*pageRequest
	err error
}

func (stats *formReader) intField(name string) int {
	n, err := stats.number(name)
	stats.err = cmp.Or(stats.err, err)
	return n
}

var orderForms = []orderForm{
	{"accept", "", func(f *formReader) eoc.Order { return readAnswer(f, true) }},
	{"decline", "", func(f *formReader) eoc.Order { return readAnswer(f, false) }},
	{"commit", "The commitment is recorded.", func(f *formReader) eoc.Order { return readAnswer(f, true) }},
	{"check-in", "", func(f *formReader) eoc.Order { return eoc.CheckIn{Contact: f.Value("contact")} }},
	{"check-out", "", func(f *formReader) eoc.Order { return eoc.CheckOut{Contact: f.Value("contact")} }},
	{"transfer", "The post is transferred.", func(f *formReader) eoc.Order {
		return eoc.Transfer{Position: f.Value("position"), To: f.Value("to"), Briefing: f.Value("briefing")}
	}},
	{"designee", "The designation is recorded.", func(f *formReader) eoc.Order {
		return eoc.Designation{Contact: f.Value("contact")}
	}},
	{"level", "The level is set.", func(f *formReader) eoc.Order {
		return eoc.LevelChange{Level: f.Value("level"), Reason: f.Value("reason")}
	}},
	{"move", "Everybody on the way is being told.", func(f *formReader) eoc.Order {
		return eoc.Relocation{Location: f.Value("location"), Reason: f.Value("reason")}
	}},
	{"log", "The entry is logged.", func(f *formReader) eoc.Order { return eoc.LogEntry{Text: f.Value("text")} }},
	{"briefing", "The briefing is logged.", func(f *formReader) eoc.Order { return eoc.Briefing{Summary: f.Value("summary")} }},
	{"period", "The period has begun.", func(f *formReader) eoc.Order {
		return eoc.NewPeriod{Hours: f.intField("hours"), Objectives: f.Value("objectives")}
	}},
	{"proclaim", "The proclamation is being copied.", func(f *formReader) eoc.Order { return eoc.Proclaim{Text: f.Value("text")} }},
	{"end-proclamation", "The state of emergency is ended.", func(*formReader) eoc.Order { return eoc.EndProclamation{} }},
	{"close", "The EOC is closed.", func(f *formReader) eoc.Order { return eoc.Closing{Briefing: f.Value("briefing")} }},
	{"aid", "The first coordinator is being asked.", func(f *formReader) eoc.Order {
		return eoc.AskForAid{
			Kind: f.Value("kind"), Quantity: f.intField("quantity"), Mode: f.Value("mode"), Level: f.intField("level"),
			Staging: f.Value("staging"), Contact: f.Value("contact"), Mission: f.Value("mission"),
		}
	}},
	{"en-route", "", func(f *formReader) eoc.Order {
		return eoc.AidProgress{Request: f.intField("request"), Agency: f.Value("agency")}
	}},
	{"arrived", "", func(f *formReader) eoc.Order {
		return eoc.AidProgress{Request: f.intField("request"), Agency: f.Value("agency"), Arrived: true}
	}},
	{"cancel-aid", "The request is ended.", func(f *formReader) eoc.Order { return eoc.CancelAid{Request: f.intField("request")} }},
	{"standby", "The neighbors are being told.", func(f *formReader) eoc.Order {
		return eoc.AidStandby{Detail: f.Value("detail")}
	}},
}

func readAnswer(f *formReader, accept bool) eoc.Answer {
	return eoc.Answer{
		Contact: f.Value("contact"), Accept: accept, For: f.Value("for"),
		ETAMinutes: f.intField("eta"), Quantity: f.intField("quantity"), Agency: f.Value("agency"),
	}
}

func (c *Console) submitOrder(r *pageRequest, form orderForm) (nextPage, error) {
	posted := &formReader{pageRequest: r}
	order := form.read(posted)
	id, err := parseID[eoc.ID]("callout", r.PathValue("id"))
	if err = cmp.Or(err, posted.err); err == nil {
		_, err = c.EOC.Do(r.Context(), r.caller(), id, order)
	}
	return r.reload(form.notice), err
}
