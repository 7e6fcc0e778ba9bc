package scenario

import (
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/web/api"
)

func answers(client sitetest.Client, alert string) [2]int {
	status := client.Status(alert)
	return [2]int{status.Acknowledged, status.NeedsHelp}
}

// linkIn returns the link in somebody's first email.
func linkIn(s *sitetest.Site, id string) string {
	s.T.Helper()
	mail, err := s.Relay.WaitMail(s.Context(), id+"@example.edu", 1)
	s.Must(err)
	return regexp.MustCompile(`http://\S+/r/\S+`).FindString(mail.Text)
}

func TestRequestsForHelpGoToTheTopAndStayThere(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	alert := client.Issue(evacuateScience)
	s.WaitIdle()
	expect(t, "our answer to OK", s.Reply("dee", " i’m SAFE!! "), "")
	s.Reply("dee", "ok")
	s.Contains(s.Reply("ana", "not safe, stuck in 204"), "passed to dispatch")
	s.Reply("ben", "Estoy bien")
	s.Reply("cy", "RED two missing")
	s.Reply("zed", "what is going on")
	s.Reply("ana", "OK")
	expect(t, "acknowledged and needing help", answers(client, alert), [2]int{3, 2})

	replies := sitetest.Read[api.ReplyList](client.Get(alert + "/replies")).Replies
	expect(t, "replies kept", len(replies), 7)
	expect(
		t,
		"the top",
		replies[0].Names[0]+": "+replies[0].Text+" | "+replies[1].Text,
		"Test Ana: not safe, stuck in 204 | RED two missing",
	)

	viewer := s.As(auth.Viewer)
	s.NotContains(viewer.Get(alert+"/replies").Body+viewer.Get(alert+"/unanswered").Body, "+1805", "@")
	viewer.Get("/opt-outs").Expect(http.StatusForbidden)
	viewer.Post("/replies/"+replies[0].ID+"/handled", `{}`).Expect(http.StatusForbidden)
	client.Post("/replies/"+replies[0].ID+"/handled", `{}`).Expect(http.StatusOK)
	next := client.Issue(lockdownScience)
	expect(t, "on the alert that replaced it", answers(client, next), [2]int{0, 1})
}

func TestNoReplyIsDropped(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	s.Contains(s.Reply("ana", "HELP"), "call 911")
	expect(t, "the same answer again", s.Reply("ana", "hello?"), "")

	alert := client.Issue(lockdownScience)
	s.WaitIdle()
	answer, err := s.Carrier.Reply(s.Context(), "+18055550199", sitetest.Number, "help my son is in there")
	s.Must(err)
	expect(t, "what makes a hidden phone sound", answer+s.Reply("ben", "ayuda"), "")
	_, err = s.Carrier.Reply(s.Context(), "+18055550198", sitetest.Number, "OK")
	s.Must(err)
	expect(t, "acknowledged and needing help", answers(client, alert), [2]int{0, 2})
	expect(t, "replies kept", len(sitetest.Read[api.ReplyList](client.Get("/replies")).Replies), 5)
}

func TestTwilioMustSignAndMayRepeat(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	alert := client.Issue(holdLibrary)
	s.WaitIdle()
	form := url.Values{"From": {s.Phone("cy")}, "To": {sitetest.Number}, "Body": {"NEED"}, "MessageSid": {"SM1"}}
	post := func(token string) sitetest.Response {
		request, err := http.NewRequest(http.MethodPost, s.URL()+"/twilio/sms", strings.NewReader(form.Encode()))
		s.Must(err)
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		request.Header.Set("X-Twilio-Signature", twiliosim.Sign(token, request.URL.String(), form))
		return s.Do(request)
	}
	post("another token").Expect(http.StatusForbidden)
	expect(t, "after a bad signature", answers(client, alert), [2]int{0, 0})
	post(sitetest.AuthToken).Expect(http.StatusOK, "passed to dispatch")
	post(sitetest.AuthToken).Expect(http.StatusOK, "passed to dispatch")
	expect(t, "replies kept", len(sitetest.Read[api.ReplyList](client.Get("/replies")).Replies), 1)
}

func TestOpeningALinkChangesNothing(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	alert := client.Issue(`{"action": "evacuate", "zones": ["science"], "detail": "Smoke <b>upstairs</b>."}`)
	link := linkIn(s, "ana")

	s.Fetch(link, "").Expect(http.StatusOK, "Smoke &lt;b&gt;upstairs", "I am safe", "Green card")
	s.Fetch(linkIn(s, "ben"), "").Expect(http.StatusOK, `lang="es"`, "Estoy a salvo")
	expect(t, "after opening", answers(client, alert), [2]int{0, 0})

	s.Fetch(link[:len(link)-4]+"AAAA", "answer=safe").Expect(http.StatusNotFound)
	s.Fetch(link, "answer=safe").Expect(http.StatusOK, "recorded")
	s.Fetch(linkIn(s, "cy"), "answer=safe&note=my+friend+is+bleeding").Expect(http.StatusOK, "passed to dispatch")
	expect(t, "after pressing", answers(client, alert), [2]int{1, 1})

	client.Post(alert+"/retract", `{}`).Expect(http.StatusOK)
	s.Fetch(link, "").Expect(http.StatusOK, "<h1>False alarm")
}

func TestStopAndStart(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	s.Reply("cy", "Stop")
	client.Get("/opt-outs").Expect(http.StatusOK, s.Phone("cy"), sitetest.Number)
	alert := client.Issue(holdLibrary)
	s.WaitIdle()
	expect(t, "requests to the carrier", s.Carrier.Requests(), 0)
	expect(t, "the cause", client.Status(alert).Troubles[0].Cause, "opted_out")
	expect(t, "emails", len(s.Relay.MailsTo("cy@example.edu")), 1)

	s.Reply("cy", "START")
	s.ExpectTexts("cy", "Hold!")
	client.Issue(secureMain)
	s.ExpectTexts("cy", "Hold!", "Secure!")
	client.Get("/journal").Expect(http.StatusOK, "consent.opted_out", "consent.opted_in")
}

func TestResendingToThoseWhoHaveNotAnswered(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	alert := client.Issue(evacuateScience)
	s.WaitIdle()
	s.Reply("ana", "👍")
	s.Reply("cy", "NEED")
	s.Reply("dee", "I'm driving with Focus turned on.")

	var silent []string
	for cursor := ""; ; {
		page := sitetest.Read[api.PersonList](client.Get(alert + "/unanswered?limit=2&cursor=" + cursor))
		for _, person := range page.People {
			silent = append(silent, person.ID)
		}
		if cursor = page.Next; cursor == "" {
			break
		}
	}
	expect(t, "who has not answered, members first", strings.Join(silent, " "), "ben zed dee")

	client.Post(alert+"/resend", `{}`).Expect(http.StatusOK)
	s.ExpectTexts("dee", "Evacuate!", "Evacuate!")
	s.ExpectTexts("ana", "Evacuate!")
	s.ExpectTexts("cy", "Evacuate!")
	expect(t, "pages", len(spoken(s, "science")), 1)
	client.Post(client.Issue(lockdownScience)+"/resend", `{}`).Expect(http.StatusConflict, "hiding")
}

func TestVoiceIsForLandlinesAndThoseWhoAskButNeverForLockdown(t *testing.T) {
	people := sitetest.DefaultRoster()
	people[0].Phones[0].Landline, people[1].PrefersVoice = true, true
	s, client := start(t, sitetest.Options{People: people})
	alert := client.Issue(secureMain)
	s.ExpectTexts("dee")
	s.ExpectTexts("cy", "Secure!")
	expect(t, "calls", len(s.Carrier.Calls()), 2)

	call := s.Carrier.CallsTo(s.Phone("dee"))[0]
	s.Contains(call.Spoken, "Secure! Main Campus.", "Press 1 if you are safe")
	_, err := s.Carrier.Press(s.Context(), call.SID, "1")
	s.Must(err)
	s.Must(s.Carrier.EndCall(s.Context(), s.Carrier.CallsTo(s.Phone("cy"))[0].SID, twiliosim.Voicemail))
	expect(t, "a key acknowledges and voicemail does not", answers(client, alert), [2]int{1, 0})

	client.Issue(lockdownScience)
	s.Advance(time.Minute)
	other := client.Issue(`{"action": "evacuate", "zones": ["library"]}`)
	s.WaitIdle()
	expect(t, "calls at a site under Lockdown", len(s.Carrier.Calls()), 2)
	expect(t, "the other alert's calls", client.Status(other).Deliveries.Voice, api.Tally{Cancelled: 2})
}
