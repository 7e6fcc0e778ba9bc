package console_test

import (
	"net/http"
	"regexp"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

const (
	lockdownScience = `{"action": "lockdown", "zones": ["science"]}`
	pressPanic      = "/triggers/panic?secret=a-long-enough-secret"
)

var hiddenField = regexp.MustCompile(`type="hidden" name="(zone|ends|keeps|shown|offer)" value="([^"]*)"`)

// press is submit with the page's hidden fields, as a browser sends them.
func (u *user) press(do string, fields ...string) *user {
	u.T.Helper()
	for _, match := range hiddenField.FindAllStringSubmatch(u.body, -1) {
		fields = append(fields, match[1], match[2])
	}
	return u.submit(do, fields...)
}

func issue(s *sitetest.Site, request string) (path string) {
	s.T.Helper()
	path = s.As(auth.Director).Issue(request)
	s.WaitIdle()
	return path
}

func TestAnInnerLockdownStaysUnlessItsBoxIsChecked(t *testing.T) {
	s := start(t)
	issue(s, lockdownScience)
	u := signedIn(s, auth.Dispatch).open("/live/secure/confirm?zone=main&replace=1").expectText(
		"Main Campus Secure", "Science Building Lockdown stays, unless you check its box", "END the Lockdown at Science Building",
		"Those under the Lockdown at Science Building (alert 1): 2")
	s.NotContains(u.body, `class="ends-lockdown" checked`, "This ENDS")
	shown := u.text()
	u.press("send").expectText("Secure: Main Campus, except Science Building", "In force now at Main Campus, except Science")
	s.WaitIdle()
	s.Contains(shown, s.LastText("ana", "Lockdown"), s.LastText("ben"), s.LastText("cy", "Secure!"))
	u.open("/").expectText("Lockdown: Science Building", "In force at Main Campus, except Science Building")

	u.open("/live/evacuate/confirm?zone=main").press("preview", "replace", "1").
		expectText("Science Building Evacuate The Lockdown ends, if its box stays checked")
	s.Contains(u.body, `class="ends-lockdown" checked`)
	u.press("send", "replace", "1").expectText("In force now at Main Campus.")
	u.open("/alerts/1").expectText("Superseded")
}

func TestNothingIsSentOverAnActionThatThePageDidNotShow(t *testing.T) {
	for zone, words := range map[string][]string{
		"science": {"would end the Lockdown", "This ENDS the Lockdown at Science Building", "and END the Lockdown"},
		"main":    {"would go out around the Lockdown", "Lockdown stays"},
	} {
		t.Run(zone, func(t *testing.T) {
			s := start(t)
			u := signedIn(s, auth.Dispatch).open("/live/secure/confirm?zone=" + zone)
			issue(s, lockdownScience)
			u.press("send").expectStatus(http.StatusConflict, append(words, "NOTHING was sent")...)
			s.ExpectTexts("cy", "Lockdown!")
			again := *u
			u.press("send").expectText("In force now")
			again.press("send").expectText("In force now")
			s.ExpectTexts("cy", "Lockdown!", "Secure!")
		})
	}
}

func TestALockdownGoesEvenIfThePageIsOutOfDate(t *testing.T) {
	s := start(t)
	u := signedIn(s, auth.Dispatch).open("/live/lockdown/confirm?zone=main")
	issue(s, `{"action": "evacuate", "zones": ["library"]}`)
	u.press("send").expectText("In force now at Main Campus.", "replaces the Evacuate")
}

func TestATemplateAndAnOfferShowAndKeepTheirOutcomes(t *testing.T) {
	s := start(t)
	u := signedIn(s, auth.Dispatch)
	s.Fetch(pressPanic, "pressed=1")
	u.open("/offers").expectText("Valley Center Secure")
	issue(s, `{"action": "lockdown", "zones": ["science", "valley"]}`)
	u.press("accept").expectStatus(http.StatusConflict, "NOTHING was sent", "This ENDS the Lockdown at Valley Center")
	u.press("accept").expectText("In force now at Valley Center")

	u.open("/messages/new/civil-disturbance").press("send", "zone", "main", "blank-area", "the gate").
		expectStatus(http.StatusConflict, "NOTHING was sent", "END the Lockdown at Science Building")
	moved := *u
	moved.press("preview", "zone", "library", "replace", "1", "blank-area", "the gate").expectText("Library Secure")
	u.press("send", "zone", "main", "replace", "1", "blank-area", "the gate").expectText("In force now at Main Campus.")
	u.open("/alerts/1").expectText("Superseded")
}

func TestAnUpdateToAnAdvisorySaysThatALockdownNeedsTheDirector(t *testing.T) {
	s := start(t)
	advisory := issue(s, `{"advisory": true, "detail": "Buses are late.", "zones": ["main"]}`)
	issue(s, lockdownScience)
	const note = "This needs the director"
	signedIn(s, auth.Dispatch).open(advisory+"/update").press("preview", "detail", "They are back.").expectText(note)
	s.NotContains(signedIn(s, auth.Director).open(advisory+"/update").press("preview", "detail", "They are back.").text(), note)
}

func TestReleasingOneBuildingAndThenTheRest(t *testing.T) {
	s := start(t)
	alert := issue(s, `{"action": "secure", "zones": ["main"]}`)
	u := signedIn(s, auth.Director).open(alert+"/release").expectText("Main Campus Normal The Secure ends", "only some places")
	u.open(alert+"/release?choose=1").expectText("Main Campus and everything inside it", "Library")
	s.NotContains(u.body, `value="send"`, "Valley Center")
	u.open(alert + "/release?choose=1&zone=valley").expectText("is not in force at Valley Center")

	u.open(alert+"/release?choose=1&zone=library").expectText("Main Campus Secure stays", "Library Normal The Secure ends")
	shown, again := u.text(), *u
	u.press("send").expectText("In force now at Main Campus, except Library", "All Clear for some places at 10:00")
	again.press("send").expectText("except Library")
	s.ExpectTexts("cy", "Secure!", "released")
	const released = "Library: The Secure is released. All Clear."
	s.Contains(shown, released)
	s.LastText("cy", released)

	u.open(alert + "/release")
	issue(s, lockdownScience)
	u.press("send").expectStatus(http.StatusConflict, "NOTHING was sent", "Science Building Lockdown stays")
	u.press("send").expectText("Released")
}

func TestTheFalseAlarmPageSaysWhatComesBack(t *testing.T) {
	s := start(t)
	issue(s, `{"action": "secure", "zones": ["main"]}`)
	alert := issue(s, lockdownScience)
	signedIn(s, auth.Dispatch).open(alert+"/retract").
		expectText("Main Campus Secure stays", "Science Building Secure The Lockdown ends")
}

func TestADispatcherEndsADrill(t *testing.T) {
	s := start(t)
	alert := issue(s, `{"action": "lockdown", "zones": ["science"], "drill": true}`)
	u := signedIn(s, auth.Dispatch).open(alert).expectText("End the drill")
	u.open(alert + "/release").expectText("The Lockdown drill ends").press("send").expectText("Released")
}

func TestADirectorOfOneSiteReleasesOnlyItsPart(t *testing.T) {
	s := start(t)
	alert := issue(s, `{"action": "secure", "zones": ["main", "valley"]}`)
	s.NotContains(signedInAt(s, auth.Dispatch, "valley").open(alert).text(), "All Clear")
	u := signedInAt(s, auth.Director, "valley").open(alert).expectText("All Clear at Valley Center only")
	u.open(alert + "/release?zone=main").expectStatus(http.StatusForbidden)
	u.open(alert + "/release").expectText("Valley Center Normal The Secure ends").press("send").
		expectText("In force now at Main Campus.")
	s.NotContains(u.text(), "All Clear at Valley Center only")
	s.ExpectTexts("val", "Secure!", "released")
	s.ExpectTexts("dee", "Secure!")
}

// pausedSite was stopped for two hours with a Hold still to be emailed to cy.
func pausedSite(t *testing.T) *sitetest.Site {
	s := start(t)
	restore := s.Relay.Outage()
	issue(s, `{"action": "hold", "zones": ["library"]}`)
	s.Restart(2 * time.Hour)
	restore()
	s.WaitIdle()
	return s
}

func TestThePausedQueueWaitsForOneClick(t *testing.T) {
	for do, result := range map[string]string{"send-paused": "Email 1 sent", "discard-paused": "Email 1 canceled"} {
		t.Run(do, func(t *testing.T) {
			s := pausedSite(t)
			const bar = "Paused 1 message is NOT being sent, queued 2 h 0 min ago"
			s.NotContains(signedInAt(s, auth.Dispatch, "main").expectText(bar, "Hold! Library").text(), "Send them now")
			s.NotContains(signedInAt(s, auth.Dispatch, "valley").text(), "Paused", "Library")

			u := signedIn(s, auth.Dispatch).open("/messages").expectText(bar).open("/").expectText("Hold! Library", "2 h 0 min old")
			late := *u
			s.NotContains(u.submit(do).expectText("The paused messages").text(), bar, "stopped for over")
			late.submit("send-paused").expectStatus(http.StatusConflict, "already been sent or discarded")
			s.Advance(time.Minute)
			u.open("/alerts/1").expectText(result, "In force now")
		})
	}
}

func TestInABrowserEndingALockdownIsUnmistakable(t *testing.T) {
	for name, noScript := range map[string]bool{"with a script": false, "with none": true} {
		t.Run(name, func(t *testing.T) {
			s := start(t)
			issue(s, lockdownScience)
			b := launchBrowser(s)
			_, err := chromedp.Call(b.ctx, emulation.SetScriptExecutionDisabled,
				emulation.SetScriptExecutionDisabledParams{Value: noScript})
			s.Must(err)
			b.signIn(auth.Dispatch)
			b.open("/live/secure/confirm?zone=main")
			const button = `document.querySelector(".send").innerText`
			s.NotContains(evaluate[string](b, button), "END")
			b.do(chromedp.Click(`[name=replace]`))
			if !noScript {
				b.waitForText("The Lockdown ends", true)
			}
			s.Contains(evaluate[string](b, button), "Send LIVE Secure", "and END the Lockdown")
			b.follow(chromedp.Click(`.send`))
			s.WaitIdle()
			s.NotContains(s.LastText("ana", "Secure!"), "Lockdown")
		})
	}
}

func TestThePagesForOverlappingAlertsPassAxeAndFitAPhone(t *testing.T) {
	s := pausedSite(t)
	b := launchBrowser(s)
	b.signIn(auth.Director)
	b.waitForText("Send them now", true)
	b.audit("the paused queue")

	s.As(auth.Director).Issue(lockdownScience)
	s.As(auth.Director).Issue(`{"action": "secure", "zones": ["main"]}`)
	s.As(auth.Director).Issue(`{"action": "lockdown", "zones": ["valley"]}`)
	s.Fetch(pressPanic, "pressed=1")
	for _, path := range []string{
		"/offers", "/alerts/3", "/alerts/3/release?choose=1", "/alerts/3/release?choose=1&zone=library", "/alerts/2/retract",
		"/live/secure/confirm?zone=science", "/live/evacuate/confirm?zone=main",
	} {
		b.open(path)
		b.audit(path)
	}
	b.do(chromedp.Click(`[name=replace]`))
	b.waitForText("The Lockdown ends", true)
	b.audit("the confirmation with its box checked")
}
