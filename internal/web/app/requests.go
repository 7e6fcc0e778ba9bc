package app

import (
	"net/http"
	"regexp"
	"strconv"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/emergency/replyrouter"
	"github.com/tocsin/tocsin/internal/format/replyparse"
	"github.com/tocsin/tocsin/internal/people/enrollment"
	"github.com/tocsin/tocsin/internal/people/panicbutton"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/notify/push"
)

const (
	maxNote = 1000
	maxAge  = 365 * 24 * time.Hour
)

var answerKey = regexp.MustCompile(`^[A-Za-z0-9_-]{16,64}$`)

type enrollRequest struct {
	Code   enrollment.Code `json:"code"`
	Secret string          `json:"secret"`
	Switch bool            `json:"switch"`
}

func (a *App) enroll(r *http.Request, in enrollRequest) (enrollment.Enrollment, error) {
	return a.Enrollment.Enroll(r.Context(), enrollment.Request{
		Code: in.Code, Secret: in.Secret, Switch: in.Switch, Token: tokenOf(r), UserAgent: r.UserAgent(),
	})
}

func (a *App) leave(r *http.Request) (struct{}, error) {
	session, err := a.session(r)
	if err != nil {
		return struct{}{}, err
	}
	return struct{}{}, a.DB.Write(r.Context(), db.Durable, func(tx *db.Tx) error {
		return a.Enrollment.Remove(tx, session.Person.ID, session.Device.ID)
	})
}

func (a *App) subscribe(r *http.Request, in push.Subscription) (struct{}, error) {
	return struct{}{}, a.Enrollment.Subscribe(r.Context(), tokenOf(r), in)
}

// A delay says when a button was pressed. A phone's own clock may be wrong, so it is never compared with ours.
type delay struct {
	// AgeMS is how long ago that was when the request left the device.
	AgeMS int64 `json:"age_ms"`
	// At is the time by our clock, if the app knew it. It also shows how long the request took to arrive.
	At time.Time `json:"at"`
}

func (d delay) age(now time.Time) time.Duration {
	age := time.Duration(min(max(d.AgeMS, 0), maxAge.Milliseconds())) * time.Millisecond
	if !d.At.IsZero() {
		age = max(age, min(now.Sub(d.At), maxAge))
	}
	return age
}

type answerRequest struct {
	delay
	Key string `json:"key"`
	// Alert is 0 if the app was offline and knew the instruction only from a push.
	Alert  alerts.ID          `json:"alert,string"`
	Answer replyparse.Meaning `json:"answer"`
	Note   string             `json:"note"`
}

type answerResponse struct {
	NeedsHelp bool `json:"needs_help"`
}

func (a *App) answer(r *http.Request, in answerRequest) (answerResponse, error) {
	session, err := a.session(r)
	if err != nil {
		return answerResponse{}, err
	}
	if !answerKey.MatchString(in.Key) || in.Answer != replyparse.Safe && in.Answer != replyparse.Help {
		return answerResponse{}, usererr.Invalid.Errorf(`an answer is %q or %q, with a key of 16 to 64 letters or digits`,
			replyparse.Safe, replyparse.Help)
	}
	now := a.Clock.Now()
	answer := replyrouter.AppAnswer{
		Key: strconv.FormatInt(int64(session.Device.ID), 10) + "/" + in.Key, ContactID: session.Person.ID,
		Alert: in.Alert, Meaning: in.Answer, Note: intake.Truncate(in.Note, maxNote), Age: in.age(now),
	}
	if answer.Alert == 0 {
		// An alert that came after the answer cannot be the one that it was given to.
		view, err := a.viewFor(session.Person, session.Person.Language)
		if err == nil && view.Current != nil && !view.Current.SentAt.After(now.Add(-answer.Age)) {
			answer.Alert = view.Current.Alert
		}
	}
	meaning, err := a.Router.AnswerFromApp(r.Context(), answer)
	return answerResponse{meaning.NeedsHelp()}, err
}

type pressRequest struct {
	delay
	Key      string                    `json:"key"`
	Need     panicbutton.Need          `json:"need"`
	Test     bool                      `json:"test"`
	Zone     string                    `json:"zone"`
	Room     string                    `json:"room"`
	Location panicbutton.PanicLocation `json:"location"`
}

func (a *App) press(r *http.Request, in pressRequest) (panicbutton.Receipt, error) {
	return a.PanicButton.Press(r.Context(), tokenOf(r), panicbutton.Request{
		Key: in.Key, Need: in.Need, Test: in.Test, Zone: in.Zone, Room: in.Room, Location: in.Location, Age: in.age(a.Clock.Now()),
	})
}
