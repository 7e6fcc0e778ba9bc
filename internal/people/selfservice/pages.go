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
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/htmlpage"
	"github.com/tocsin/tocsin/notify"
)

// Path is the page where a link is asked for. The links are under it.
const Path = "/me"

const maxForm = 8 << 10

var (
	//go:embed page.html
	pageHTML string
	layout   = htmlpage.NewLayout[page](pageHTML)
)

// A page shows one of: the form that asks for a link, a choice of people, or one person's settings.
type page struct {
	status int
	notice string
	Words  *words
	// Other is the language that the page can be switched to, at OtherURL.
	Other    *words
	OtherURL string

	AskURL string
	People []holder
	Own    *ownPage
}

type holder struct{ Name, URL string }

type ownPage struct {
	contacts.Person
	Need      Need
	Languages []*words
	Numbers   []number
	// Awaited is the number whose code has yet to be entered.
	Awaited         string
	CanAdd, CanCall bool
}

type number struct {
	Value, Shown   string
	Added, Stopped bool
}

// Handle puts the pages on a mux. A GET changes nothing, since mail scanners open links.
func (s *Service) Handle(mux *http.ServeMux) {
	for _, method := range []string{"GET ", "POST "} {
		mux.Handle(method+Path, s.serve(s.askPage))
		mux.Handle(method+Path+"/{token}", s.serve(s.linkPage))
	}
}

func (s *Service) serve(build func(*http.Request) (page, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		r.Body = http.MaxBytesReader(w, r.Body, maxForm)
		shown := page{status: http.StatusRequestEntityTooLarge, Words: wordsOf(r, "")}
		shown.notice = shown.Words.TooLong
		var err error
		if r.ParseForm() == nil {
			shown, err = build(r)
		}
		if err != nil {
			// The path is the person's secret, so it stays out of the log.
			s.Log.Error("a self-service page failed", "error", err)
			shown = page{status: http.StatusInternalServerError, Words: wordsOf(r, "")}
			shown.notice = shown.Words.Failed
		}
		shown.Other = languages[1-slices.Index(languages, shown.Words)]
		shown.OtherURL = query(shown.Other, r.URL.Query().Get("person"))
		frame := htmlpage.Frame{
			Status: cmp.Or(shown.status, http.StatusOK), Site: s.Settings.Name, Language: shown.Words.Language, Notice: shown.notice,
		}
		if err := layout.Write(w, frame, shown); err != nil {
			s.Log.Error("a self-service page failed", "error", err)
		}
	}
}

func query(w *words, contactID string) string {
	values := url.Values{"lang": {w.Language}}
	if contactID != "" {
		values.Set("person", contactID)
	}
	return "?" + values.Encode()
}

// wordsOf takes the language from the address, or else the usual one, or else the browser's first.
func wordsOf(r *http.Request, usual string) *words {
	browser := strings.ToLower(r.Header.Get("Accept-Language"))
	return wordsFor(cmp.Or(r.URL.Query().Get("lang"), usual, browser[:min(2, len(browser))]))
}

func (s *Service) askForm(w *words) page {
	return page{Words: w, AskURL: s.Settings.PublicURL + Path + query(w, "")}
}

// askPage answers the same whether or not the address is known, and whether or not a link goes out.
func (s *Service) askPage(r *http.Request) (page, error) {
	shown := s.askForm(wordsOf(r, ""))
	if r.Method != http.MethodPost {
		return shown, nil
	}
	email, invalid := contacts.ParseEmail(r.PostFormValue("email"))
	if invalid != nil {
		shown.status, shown.notice = http.StatusUnprocessableEntity, shown.Words.BadEmail
		return shown, nil //nolint:nilerr // the page says what is wrong
	}
	select {
	case s.asks <- ask{email, shown.Words.Language}:
	default: // a flood, which the throttles would drop anyway
	}
	shown.notice = shown.Words.LinkSent
	return shown, nil
}

func (s *Service) linkPage(r *http.Request) (page, error) {
	holders, language, err := s.open(r.PathValue("token"))
	shown := page{Words: wordsOf(r, language)}
	if err != nil || len(holders) == 0 {
		shown = s.askForm(shown.Words)
		shown.status, shown.notice = http.StatusNotFound, shown.Words.LinkExpired
		return shown, err
	}
	wanted := r.URL.Query().Get("person")
	i := slices.IndexFunc(holders, func(p contacts.Person) bool { return p.ID == wanted || wanted == "" && len(holders) == 1 })
	if i < 0 {
		for _, person := range holders {
			shown.People = append(shown.People, holder{cmp.Or(person.Name, person.ID), query(shown.Words, person.ID)})
		}
		return shown, nil
	}
	if r.Method == http.MethodPost {
		result, err := s.press(r, shown.Words, holders[i].ID)
		if err != nil {
			return shown, err
		}
		if shown.notice = result.notice; result.refused {
			shown.status = http.StatusUnprocessableEntity
		}
	}
	shown.Own, err = s.ownPage(holders[i].ID)
	return shown, err
}

func (s *Service) press(r *http.Request, w *words, contactID string) (outcome, error) {
	return db.Result(r.Context(), s.DB, db.Durable, func(tx *db.Tx) (outcome, error) {
		person, found, err := directory.Find(tx, contactID)
		if err != nil || !found {
			return refuse(w.LinkExpired), err
		}
		e := edit{Service: s, tx: tx, words: w, person: person}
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
		CanAdd:    s.Outbox.Has(notify.SMS) && len(profile.Choices.Phones) < maxOwnPhones,
		CanCall:   s.Outbox.Has(notify.Voice),
	}
	for _, phone := range profile.Phones {
		stopped, err := directory.OptedOut(s.DB, phone.Number)
		if err != nil {
			return nil, err
		}
		added := phone.Extension == "" && slices.Contains(profile.Choices.Phones, phone.Number)
		shown := contacts.Phone{Number: phone.Number, Extension: phone.Extension}.String()
		own.Numbers = append(own.Numbers, number{phone.Number, shown, added, stopped})
	}
	code, awaited, err := s.awaitedCode(s.DB, contactID)
	if err != nil {
		return nil, err
	}
	if awaited {
		own.Awaited = code.Address
	}
	own.Need, err = NeedOf(s.DB, contactID)
	return own, err
}
