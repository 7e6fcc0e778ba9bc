package app_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/people/enrollment"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/test/testenv"
	"github.com/tocsin/tocsin/notify/push"
)

func startWithPhone(t *testing.T, more string) phone {
	testenv.Slow(t, "it starts Chromium")
	return newPhone(start(t, more))
}

func (p phone) waitForNotification(test string) {
	p.T.Helper()
	p.waitFor(fmt.Sprintf(`navigator.serviceWorker.ready.then((worker) => worker.getNotifications({ tag: "action" }))
		.then((all) => all.length === 1 && all.every((shown) => %s))`, test))
}

func TestInABrowserAnEmailEnrollsAPhoneThatShowsAndReportsPushes(t *testing.T) {
	p := startWithPhone(t, "")
	director := p.As(auth.Director)
	p.do(chromedp.Navigate(p.URL() + "/app/poster"))
	p.audit("poster")
	p.do(chromedp.Navigate(p.URL() + "/app"))
	p.waitForText("Email me a link")
	p.audit("welcome")
	untranslated := `import("./text.js").then(({ texts }) => Object.keys(texts.en).filter((name) => !texts.es[name]))`
	expect(t, "texts with no Spanish", fmt.Sprint(evaluate[[]string](p, untranslated)), "[]")

	// The three taps are the email's link, the page's button, and the browser's Allow.
	hold := director.Issue(`{"action": "hold", "zones": ["science"]}`)
	p.do(chromedp.Navigate(emailedLink(p.Site, "ben", 1)))
	director.Post(hold+"/release", `{}`).Expect(http.StatusOK)
	p.WaitIdle()
	p.audit("link")
	p.allow("notifications")
	_, err := chromedp.RunResponse(p.ctx, chromedp.Click(`[value=app]`))
	p.Must(err)
	p.waitFor(`shared.store.get("subscription")`)
	p.waitForText("Test Ben")
	expect(t, "the address", evaluate[string](p, `location.search`), "")

	secure := director.Issue(`{"action": "secure", "zones": ["main"]}`)
	older := p.ExpectPush(p.subscription, 1)
	p.deliver(older.JSON)
	p.waitForNotification(`shown.data.action === "secure" && !shown.silent`)
	p.WaitUntil("the push is delivered", func() bool { return director.Status(secure).Deliveries.On(push.Kind).Delivered == 1 })
	p.waitForText("Estoy a salvo")
	p.waitFor(`document.body.dataset.action === "secure"`)
	p.audit("secure")

	p.Advance(time.Second)
	lockdown := director.Issue(`{"action": "lockdown", "zones": ["science"], "detail": "<b>Intruder</b>."}`)
	p.deliver(p.ExpectPush(p.subscription, 2).JSON)
	p.waitForNotification(`shown.data.action === "lockdown" && shown.silent`)
	p.deliver(older.JSON)
	p.deliver([]byte("not JSON"))
	p.waitFor(`navigator.serviceWorker.ready.then((worker) => worker.getNotifications({ tag: "unreadable" }))
		.then((all) => all.length)`)
	p.waitForNotification(`shown.data.action === "lockdown" && shown.silent`)

	director.Post(lockdown+"/updates", `{"detail": "Police are inside."}`).Expect(http.StatusCreated)
	p.do(chromedp.Click(`#language`))
	p.waitForText("Lockdown!") // the buttons change language at once, but the instruction comes from the server
	p.Contains(p.text(), "Police are inside.", "I need help", "<b>Intruder</b>.")
	expect(t, "the panel", evaluate[string](p, `getComputedStyle(instruction).backgroundColor`), "rgb(0, 0, 0)")
	p.do(chromedp.SendKeys(`#note`, "room 12"), chromedp.Click(`#help`))
	p.waitForText("passed to dispatch")
	director.Get(lockdown+"/replies").Expect(http.StatusOK, "HELP room 12")
	p.audit("lockdown")

	renewed, stub := newSubscription(p.Site)
	evaluate[bool](p.worker(), stub+`;{
		const event = Object.assign(new Event("pushsubscriptionchange"), { waitUntil: (work) => (self.renewal = work) });
		self.dispatchEvent(event);
		self.renewal.then(() => true);
	}`)
	director.Post(lockdown+"/updates", `{"detail": "Stay quiet."}`).Expect(http.StatusCreated)
	p.WaitIdle()
	p.Contains(fmt.Sprint(renewed.Pushes()), "Stay quiet.")
	p.NotContains(fmt.Sprint(p.subscription.Pushes()), "Stay quiet.")
}

func TestInABrowserTheAppWorksOffline(t *testing.T) {
	p := startWithPhone(t, "")
	director := p.As(auth.Director)
	p.allow("notifications")
	drill := director.Issue(`{"action": "shelter", "hazard": "tornado", "zones": ["main"], "drill": true}`)
	p.enroll("ana")
	p.waitForText("DRILL. This is only practice.")
	p.audit("drill")
	p.waitFor(`shared.store.get("subscription")`)
	hold := director.Issue(`{"action": "hold", "zones": ["science"]}`)
	p.refresh()
	p.waitForText("Hold!")
	p.WaitIdle()
	lockdown := director.Issue(`{"action": "lockdown", "zones": ["science"]}`)
	p.WaitIdle()
	pushes := p.subscription.Pushes()

	p.onEveryPage(`{ const now = Date.now; Date.now = () => now() + Number(sessionStorage.skew ?? 0); }`)
	p.RestartWith(func() {
		evaluate[bool](p, `Boolean(sessionStorage.skew = 7 * 60000)`)
		p.do(chromedp.Navigate(p.URL() + enrollment.Path))
		p.waitForText("No connection. This was last updated 7 minutes ago")
		evaluate[bool](p, `delete sessionStorage.skew`)
		p.Contains(p.text(), "Hold!")
		p.do(chromedp.Click(`#safe`))
		p.waitForText("has NOT arrived yet")
		p.audit("offline")

		// A push that comes while the server cannot be reached is newer than what the app last read.
		p.deliver(pushes[len(pushes)-1].JSON)
		p.waitForText("Lockdown!")
		p.do(chromedp.Navigate(p.URL() + enrollment.Path))
		p.waitForText("has NOT arrived yet")
		p.Contains(p.text(), "Lockdown!")
	})
	p.refresh()
	p.waitFor(`!document.body.innerText.match(/NOT arrived|No connection|Checking/)`)
	p.NotContains(p.text(), "you are safe")
	for alert, want := range map[string]int{drill: 0, hold: 1, lockdown: 0} {
		expect(t, "safe from "+alert, director.Status(alert).Acknowledged, want)
	}
}

func TestInABrowserAnIPhoneCarriesItsCodeToTheHomeScreen(t *testing.T) {
	safari := startWithPhone(t, "")
	iPhone := emulation.SetUserAgentOverrideParams{UserAgent: "Mozilla/5.0 (iPhone; CPU iPhone OS 17_0 like Mac OS X) Safari/604.1"}
	call(safari, emulation.SetUserAgentOverride, iPhone)
	safari.Fetch("/me", "email=ana%40example.edu")
	safari.do(chromedp.Navigate(emailedLink(safari.Site, "ana", 1)))
	safari.audit("me")
	_, err := chromedp.RunResponse(safari.ctx, chromedp.Click(`[value=app]`))
	safari.Must(err)
	safari.waitForText("Tap Add to Home Screen")
	safari.audit("home-screen")
	startURL := evaluate[string](safari,
		`fetch(document.querySelector("[rel=manifest]").href).then((r) => r.json()).then((manifest) => manifest.start_url)`)

	installed := newPhone(safari.Site) // another browser, so it shares no storage
	call(installed, emulation.SetUserAgentOverride, iPhone)
	installed.onEveryPage(`navigator.standalone = true`)
	for range 2 { // it opens at the same address every time
		installed.do(chromedp.Navigate(safari.URL() + startURL))
		installed.waitForText("There is no alert for you now.")
		installed.Contains(installed.text(), "Test Ana", "who can approve device 1")
		installed.NotContains(installed.text(), "That code is wrong", "Ask for a Lockdown")
	}
	installed.audit("unapproved")
	safari.As(auth.Dispatch).Post("/people/ana/app-devices/1/revoke", `{}`).Expect(http.StatusOK)
	installed.refresh()
	installed.waitForText("This device was removed")

	code, err := safari.Enrollment.Invite(safari.Context(), "ana", enrollment.SingleSignOn)
	safari.Must(err)
	installed.do(chromedp.SendKeys(`#code`, strings.ToLower(string(code))), chromedp.Click(`#code-form button`))
	installed.waitForText("Ask for a Lockdown")
}

// centerOf scrolls to an element, and returns its x and y.
func (p phone) centerOf(id string) []float64 {
	p.T.Helper()
	return evaluate[[]float64](p, fmt.Sprintf(`{
		const button = document.getElementById(%q);
		button.scrollIntoView({ block: "nearest" });
		const box = button.getBoundingClientRect();
		[box.x + box.width / 2, box.y + box.height / 2];
	}`, id))
}

// mouse presses or releases the left button over an element.
func (p phone) mouse(kind input.DispatchMouseEventType, id string) {
	p.T.Helper()
	at := p.centerOf(id)
	p.do(chromedp.MouseEvent(kind, at[0], at[1], chromedp.ButtonLeft, chromedp.ClickCount(1)))
}

func countPresses(dispatch sitetest.Client) int {
	return strings.Count(dispatch.Get("/panic-presses").Body, `"summary"`)
}

func TestInABrowserThePanicButtonNeedsAHoldAndSaysWhatIsTrue(t *testing.T) {
	p := startWithPhone(t, "auto = true")
	dispatch := p.As(auth.Dispatch)
	p.allow("geolocation")
	p.allow("notifications")
	call(p, emulation.SetGeolocationOverride,
		emulation.SetGeolocationOverrideParams{Latitude: new(34.9), Longitude: new(-120.4), Accuracy: new(8.0)})
	p.enroll("ana")
	p.waitFor(`zone.options.length > 1`)
	p.do(chromedp.SendKeys(`#room`, "12"), chromedp.Click(`#share-location`), chromedp.Click(`#hold-lockdown`))
	p.waitForText("Nothing was sent.")
	p.audit("panic")

	p.do(chromedp.Focus(`#hold-test`))
	call(p, input.DispatchKeyEvent, input.DispatchKeyEventParams{Type: "keyDown", Key: " ", Code: "Space"})
	p.waitForText("No help was sent")
	call(p, input.DispatchKeyEvent, input.DispatchKeyEventParams{Type: "keyUp", Key: " ", Code: "Space"})
	expect(t, "presses after a tap and a test", countPresses(dispatch), 1)

	// The first response is lost, so the app cannot know that the press arrived.
	evaluate[bool](p, `{
		const real = fetch;
		let lost = false;
		self.fetch = (path, options) => real(path, options).then((response) => {
			if (path !== "panic" || lost) return response;
			lost = true;
			throw new TypeError("lost");
		});
		true;
	}`)
	p.mouse("mousePressed", "hold-help")
	p.waitForText("NOT confirmed")
	p.mouse("mouseReleased", "hold-help")
	p.waitForText("Dispatch has your press")
	p.NotContains(p.text(), "Nothing was sent.")
	expect(t, "presses after a retry", countPresses(dispatch), 2)
	dispatch.Get("/panic-presses").Expect(http.StatusOK, "Science Building, room 12", `"latitude":34.9`)
	dispatch.Post("/panic-presses/2/acknowledge", `{}`).Expect(http.StatusOK)
	p.waitForText("A dispatcher has seen your press")

	withoutHolding := func() {
		evaluate[bool](p, `document.getElementById("without-holding").open = true`)
		p.do(chromedp.Click(`[name=need][value=lockdown]`), chromedp.Click(`#press-form button`))
	}
	p.onEveryPage(`{ const now = Date.now; Date.now = () => now() + Number(sessionStorage.skew ?? 0); }`)
	p.RestartWith(func() {
		withoutHolding()
		p.waitForText("NOT confirmed: dispatch may not have your press")
		p.audit("unconfirmed")
		evaluate[bool](p, `Boolean(sessionStorage.skew = 11 * 60000)`)
		p.do(chromedp.Navigate(p.URL() + enrollment.Path))
		p.waitForText("the app has stopped trying")
	})
	withoutHolding()
	p.waitForText("The Lockdown is in force.")
	p.waitForText("Lockdown!")
	expect(t, "presses, without the stale one", countPresses(dispatch), 3)
}

func TestInABrowserAlertsDoNotGetInTheWayOfThePanicButton(t *testing.T) {
	p := startWithPhone(t, "")
	director := p.As(auth.Director)
	p.allow("notifications")
	p.enroll("ana")
	// The test ends each hold's wait itself, so that a busy machine cannot end it early.
	evaluate[bool](p, `{
		const real = setTimeout;
		self.setTimeout = (work, wait) => {
			if (wait !== 2000) return real(work, wait);
			self.finishHold = work;
			return real(() => {});
		};
		true;
	}`)
	p.waitForText("Send help to me")
	const isHeld = `document.getElementById("hold-help").classList.contains("held")`
	finger := func(kind input.DispatchTouchEventType, points ...*input.TouchPoint) {
		call(p, input.DispatchTouchEvent, input.DispatchTouchEventParams{Type: kind, TouchPoints: points})
		evaluate[bool](p, `new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(() => drawn(true))))`)
	}
	at := p.centerOf("hold-help")
	finger("touchStart", &input.TouchPoint{X: at[0], Y: at[1]})
	finger("touchMove", &input.TouchPoint{X: at[0], Y: at[1] - 100})
	expect(t, "held after sliding off", evaluate[bool](p, isHeld), false)
	finger("touchCancel", []*input.TouchPoint{}...)

	at = p.centerOf("hold-help")
	finger("touchStart", &input.TouchPoint{X: at[0], Y: at[1]})
	lockdown := director.Issue(`{"action": "lockdown", "zones": ["science"], "detail": "There is an intruder."}`)
	p.refresh()
	p.waitForText("There is an intruder.")
	finger("touchMove", &input.TouchPoint{X: at[0] + 30, Y: at[1]})
	expect(t, "held after an alert moved the button", evaluate[bool](p, isHeld), true)
	evaluate[bool](p, `finishHold(); true`)
	p.waitForText("Dispatch has your press")
	finger("touchEnd", []*input.TouchPoint{}...)

	for hall := range 8 {
		director.Post(lockdown+"/updates", fmt.Sprintf(`{"detail": "Police are in hall %d."}`, hall)).Expect(http.StatusCreated)
	}
	p.refresh()
	p.waitForText("hall 7")
	isInView := func(id string) bool {
		return evaluate[bool](p, fmt.Sprintf(`document.getElementById(%q).getBoundingClientRect().bottom < innerHeight`, id))
	}
	evaluate[bool](p, `scrollTo(0, 0); true`)
	expect(t, "the way to the button is in view", isInView("to-panic"), true)
	p.do(chromedp.Click(`#to-panic`))
	expect(t, "the button is in view", isInView("hold-lockdown"), true)
	p.audit("updates")
}
