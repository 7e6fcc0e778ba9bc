package console

import (
	"cmp"

	"github.com/tocsin/tocsin/internal/emergency/eoc"
)

// An orderForm reads one of the callout page's forms.
type orderForm struct {
	name, notice string
	read         func(*fields) eoc.Order
}

// fields is a posted form that remembers the first number that it could not read.
type fields struct {
	*visit
	err error
}

func (f *fields) count(name string) int {
	n, err := f.number(name)
	f.err = cmp.Or(f.err, err)
	return n
}

var orderForms = []orderForm{
	{"accept", "", func(f *fields) eoc.Order { return answer(f, true) }},
	{"decline", "", func(f *fields) eoc.Order { return answer(f, false) }},
	{"commit", "The commitment is recorded.", func(f *fields) eoc.Order { return answer(f, true) }},
	{"check-in", "", func(f *fields) eoc.Order { return eoc.CheckIn{Contact: f.Value("contact")} }},
	{"check-out", "", func(f *fields) eoc.Order { return eoc.CheckOut{Contact: f.Value("contact")} }},
	{"transfer", "The post is transferred.", func(f *fields) eoc.Order {
		return eoc.Transfer{Position: f.Value("position"), To: f.Value("to"), Briefing: f.Value("briefing")}
	}},
	{"designee", "The designation is recorded.", func(f *fields) eoc.Order { return eoc.Designation{Contact: f.Value("contact")} }},
	{"level", "The level is set.", func(f *fields) eoc.Order {
		return eoc.LevelChange{Level: f.Value("level"), Reason: f.Value("reason")}
	}},
	{"move", "Everybody on the way is being told.", func(f *fields) eoc.Order {
		return eoc.Relocation{Location: f.Value("location"), Reason: f.Value("reason")}
	}},
	{"log", "The entry is logged.", func(f *fields) eoc.Order { return eoc.LogEntry{Text: f.Value("text")} }},
	{"briefing", "The briefing is logged.", func(f *fields) eoc.Order { return eoc.Briefing{Summary: f.Value("summary")} }},
	{"period", "The period has begun.", func(f *fields) eoc.Order {
		return eoc.NewPeriod{Hours: f.count("hours"), Objectives: f.Value("objectives")}
	}},
	{"proclaim", "The proclamation is being copied.", func(f *fields) eoc.Order { return eoc.Proclaim{Text: f.Value("text")} }},
	{"end-proclamation", "The state of emergency is ended.", func(*fields) eoc.Order { return eoc.EndProclamation{} }},
	{"close", "The EOC is closed.", func(f *fields) eoc.Order { return eoc.Closing{Briefing: f.Value("briefing")} }},
	{"aid", "The first coordinator is being asked.", func(f *fields) eoc.Order {
		return eoc.AskForAid{
			Kind: f.Value("kind"), Quantity: f.count("quantity"), Mode: f.Value("mode"), Level: f.count("level"),
			Staging: f.Value("staging"), Contact: f.Value("contact"), Mission: f.Value("mission"),
		}
	}},
	{"en-route", "", func(f *fields) eoc.Order {
		return eoc.AidProgress{Request: f.count("request"), Agency: f.Value("agency")}
	}},
	{"arrived", "", func(f *fields) eoc.Order {
		return eoc.AidProgress{Request: f.count("request"), Agency: f.Value("agency"), Arrived: true}
	}},
	{"cancel-aid", "The request is ended.", func(f *fields) eoc.Order { return eoc.CancelAid{Request: f.count("request")} }},
	{"standby", "The neighbors are being told.", func(f *fields) eoc.Order { return eoc.AidStandby{Detail: f.Value("detail")} }},
}

func answer(f *fields, accept bool) eoc.Answer {
	return eoc.Answer{
		Contact: f.Value("contact"), Accept: accept, For: f.Value("for"),
		ETAMinutes: f.count("eta"), Quantity: f.count("quantity"), Agency: f.Value("agency"),
	}
}

func (c *Console) giveOrder(v *visit, form orderForm) (next, error) {
	posted := &fields{visit: v}
	order := form.read(posted)
	id, err := parseID[eoc.ID]("callout", v.PathValue("id"))
	if err = cmp.Or(err, posted.err); err == nil {
		_, err = c.EOC.Do(v.Context(), v.caller(), id, order)
	}
	return v.here(form.notice), err
}
