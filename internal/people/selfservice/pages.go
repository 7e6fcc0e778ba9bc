package selfservice

import (
	"cmp"
	_ "embed"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/people/enrollment"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/htmlpage"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/notify"
)

// Path is the page where people request a link. The links are under it.
const Path = "/me"

const maxForm = 8 << 10

var (
	//go:embed page.html
	pageHTML string
	layout   = htmlpage.NewLayout[page](pageHTML)
)

// A page shows the link request form, a list of people to choose from, or one person's settings.
type page struct {
	status int
	notice string
	// redirect, if set, is where to go instead.
	redirect string
	Text     *uiText
	// Other is the language that the page can be switched to, at OtherURL.
	Other    *uiText
	OtherURL string

	RequestURL string
	// AppPath is set on the request form if the app is on.
	AppPath string
	People  []personLink
	Own     *ownPage
}

type personLink struct{ Name, URL string }

type ownPage struct {
	contacts.Person
	Need      Need
	Languages []*uiText
	Numbers   []phoneRow
	// Unconfirmed is the number whose code has not been entered yet.
	Unconfirmed     string
	CanAdd, CanCall bool
	CanEnroll       bool
	AppDevices      []deviceRow
}

type phoneRow struct {
	Value, Display string
	Added, Stopped bool
}

// Handle puts the pages on a mux. A GET changes nothing, since mail scanners open links.
func (s *Service) Handle(mux *http.ServeMux) {
	for _, method := range []string{"GET ", "POST "} {
		mux.Handle(method+Path, s.serve(s.requestPage))
		mux.Handle(method+Path+"/{token}", s.serve(s.linkPage))
	}
}

func (s *Service) serve(build func(*http.Request) (page, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		r.Body = http.MaxBytesReader(w, r.Body, maxForm)
		shown := page{status: http.StatusRequestEntityTooLarge, Text: requestText(r, "")}
		shown.notice = shown.Text.TooLong
		var err error
		if r.ParseForm() == nil {
			shown, err = build(r)
		}
		if err != nil {
			// The path is the person's secret, so it stays out of the log.
			s.Log.Error("a self-service page failed", "error", err)
			reason := db.Explain(r.Context(), err, "").Reason
			shown = page{status: reason.Status(), Text: requestText(r, "")}
			if shown.notice = shown.Text.Failed; reason == usererr.OutcomeUnknown {
				shown.notice = shown.Text.Unconfirmed
			}
		}
		shown.Other = languages[1-slices.Index(languages, shown.Text)]
		shown.OtherURL = query(shown.Other, r.URL.Query().Get("person"))
		frame := htmlpage.Frame{
			Status: cmp.Or(shown.status, http.StatusOK), Site: s.Settings.Name, Language: shown.Text.Language, Notice: shown.notice,
		}
		if shown.redirect != "" {
			w.Header().Set("Location", shown.redirect)
		}
		if err := layout.Write(w, frame, shown); err != nil {
			s.Log.Error("a self-service page failed", "error", err)
		}
	}
}

func query(w *uiText, contactID string) string {
	values := url.Values{"lang": {w.Language}}
	if contactID != "" {
		values.Set("person", contactID)
	}
	return "?" + values.Encode()
}

// requestText picks the language from the URL, then the fallback, then the browser's first choice.
func requestText(r *http.Request, fallback string) *uiText {
	browser := strings.ToLower(r.Header.Get("Accept-Language"))
	return textFor(cmp.Or(r.URL.Query().Get("lang"), fallback, browser[:min(2, len(browser))]))
}

func (s *Service) requestForm(w *uiText) page {
	form := page{Text: w, RequestURL: s.Settings.PublicURL + Path + query(w, "")}
	if s.Enrollment != nil {
		form.AppPath = enrollment.Path
	}
	return form
}

// requestPage gives the same response whether or not the address is known or a link is sent.
func (s *Service) requestPage(r *http.Request) (page, error) {
	shown := s.requestForm(requestText(r, ""))
	if r.Method != http.MethodPost {
		return shown, nil
	}
	email, invalid := contacts.ParseEmail(r.PostFormValue("email"))
	if invalid != nil {
		shown.status, shown.notice = http.StatusUnprocessableEntity, shown.Text.BadEmail
		return shown, nil //nolint:nilerr // the page says what is wrong
	}
	select {
	case s.linkRequests <- linkRequest{email, shown.Text.Language}:
	default: // the queue is full, and the throttles would drop the request anyway
	}
	shown.notice = shown.Text.LinkSent
	return shown, nil
}

func (s *Service) linkPage(r *http.Request) (page, error) {
	holders, language, err := s.resolveLink(r.PathValue("token"))
	shown := page{Text: requestText(r, language)}
	if err != nil || len(holders) == 0 {
		shown = s.requestForm(shown.Text)
		shown.status, shown.notice = http.StatusNotFound, shown.Text.LinkExpired
		return shown, err
	}
	wanted := r.URL.Query().Get("person")
	i := slices.IndexFunc(holders, func(p contacts.Person) bool { return p.ID == wanted || wanted == "" && len(holders) == 1 })
	if i < 0 {
		for _, person := range holders {
			shown.People = append(shown.People, personLink{cmp.Or(person.Name, person.ID), query(shown.Text, person.ID)})
		}
		return shown, nil
	}
	mayEnroll := s.Enrollment != nil && !sharesWithOwnAdult(holders[i], holders)
	if r.PostForm.Get("do") == "app" && mayEnroll {
		code, err := s.Enrollment.Invite(r.Context(), holders[i].ID, enrollment.SelfServiceLink)
		shown.status, shown.redirect = http.StatusSeeOther, code.Page(shown.Text.Language)
		return shown, err
	}
	if r.Method == http.MethodPost {
		result, err := s.handleForm(r, shown.Text, holders[i].ID)
		if err != nil {
			return shown, err
		}
		if shown.notice = result.notice; result.refused {
			shown.status = http.StatusUnprocessableEntity
		}
	}
	if shown.Own, err = s.ownPage(holders[i].ID); err == nil {
		shown.Own.CanEnroll = mayEnroll
	}
	return shown, err
}

func (s *Service) handleForm(r *http.Request, w *uiText, contactID string) (outcome, error) {
	return db.Result(r.Context(), s.DB, db.Durable, func(tx *db.Tx) (outcome, error) {
		person, found, err := directory.Find(tx, contactID)
		if err != nil || !found {
			return refuse(w.LinkExpired), err
		}
		e := edit{Service: s, tx: tx, text: w, person: person}
		if e.choices, err = directory.ChoicesOf(tx, contactID); err != nil {
			return outcome{}, err
		}
		switch form := r.PostForm; form.Get("do") {
		case "save":
			need := Need{Help: form.Has("help"), Note: form.Get("note")}
			return e.save(preferences{language: form.Get("language"), voice: form.Has("voice"), need: need})
		case "add":
			return e.sendCode(form.Get("phone"))
		case "confirm":
			return e.confirm(form.Get("code"))
		case "remove":
			return e.removePhone(form.Get("phone"))
		case "remove-device":
			return e.removeDevice(form.Get("device"))
		default:
			return refuse(w.Failed), nil
		}
	})
}

func (s *Service) ownPage(contactID string) (*ownPage, error) {
	roster, err := directory.Current(s.DB)
	if err != nil {
		return nil, err
	}
	profile, _, err := roster.Profile(s.DB, contactID)
	if err != nil {
		return nil, err
	}
	own := &ownPage{
		Person:    profile.Person,
		Languages: languages,
		CanAdd:    s.Outbox.HasChannel(notify.SMS) && len(profile.Choices.Phones) < maxOwnPhones,
		CanCall:   s.Outbox.HasChannel(notify.Voice),
	}
	for _, phone := range profile.Phones {
		stopped, err := directory.OptedOut(s.DB, phone.Number)
		if err != nil {
			return nil, err
		}
		added := phone.Extension == "" && slices.Contains(profile.Choices.Phones, phone.Number)
		shown := contacts.Phone{Number: phone.Number, Extension: phone.Extension}.String()
		own.Numbers = append(own.Numbers, phoneRow{phone.Number, shown, added, stopped})
	}
	code, pending, err := s.pendingCode(s.DB, contactID)
	if err != nil {
		return nil, err
	}
	if pending {
		own.Unconfirmed = code.Address
	}
	if err := s.addDevices(own); err != nil {
		return nil, err
	}
	own.Need, err = NeedOf(s.DB, contactID)
	return own, err
}
