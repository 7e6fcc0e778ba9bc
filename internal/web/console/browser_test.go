package console_test

import (
	"context"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/test/testenv"
)

// A browser is headless Chromium.
type browser struct {
	*sitetest.Site
	ctx context.Context
}

func launchBrowser(s *sitetest.Site) browser {
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.Program(s.T, "chromium")),
		chromedp.DisableGPU,
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"),
		chromedp.WindowSize(1280, 900))
	if os.Geteuid() == 0 { // Chromium will not start as root otherwise
		options = append(options, chromedp.NoSandbox)
	}
	ctx, stopBrowser := chromedp.NewExecAllocator(s.Context(), options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	s.T.Cleanup(stopBrowser)
	s.T.Cleanup(closeTab)
	return browser{s, ctx}
}

func (b browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.T.Helper()
	b.Must(chromedp.Do(b.ctx, steps...))
}

// follow does something that leads to another page, and waits for that page.
func (b browser) follow(step chromedp.Action[chromedp.Void]) {
	b.T.Helper()
	_, err := chromedp.RunResponse(b.ctx, step)
	b.Must(err)
}

func (b browser) open(path string) {
	b.T.Helper()
	b.do(chromedp.Navigate(b.URL() + path))
}

func (b browser) signIn(role auth.Role) {
	b.T.Helper()
	b.open("/sign-in")
	b.do(chromedp.SendKeys(`[name=login]`, enroll(b.Site, role)), chromedp.SendKeys(`[name=password]`, password))
	b.follow(chromedp.Click(`.primary`))
}

func evaluate[T any](b browser, tmpl string) T {
	b.T.Helper()
	result, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](tmpl, chromedp.EvalAwaitPromise))
	b.Must(err)
	return result
}

// waitForText waits, without reloading, until the page has some words or, with has false, lacks them.
func (b browser) waitForText(words string, has bool) {
	b.T.Helper()
	evaluate[bool](b, fmt.Sprintf(`new Promise((done) => {
		const look = () => document.body.innerText.includes(%q) === %t && done(true);
		new MutationObserver(look).observe(document, { subtree: true, childList: true, characterData: true });
		look();
	})`, words, has))
}

// tabTo presses Tab until the focus is on something with these words.
func (b browser) tabTo(words string) {
	b.T.Helper()
	for range 60 {
		b.do(chromedp.KeyEvent(kb.Tab))
		if strings.HasPrefix(strings.TrimSpace(evaluate[string](b, `document.activeElement.innerText ?? ""`)), words) {
			return
		}
	}
	b.T.Fatalf("the keyboard never reaches %q", words)
}

func TestInABrowserALockdownTakesThreeClicksAndTheBoardIsLive(t *testing.T) {
	s := start(t)
	b := launchBrowser(s)
	b.signIn(auth.Dispatch)
	b.follow(chromedp.Click(`.action.lockdown`))
	b.follow(chromedp.Click(`.zone-picker a[href$=science]`))
	b.follow(chromedp.Click(`.send`))
	s.ExpectTexts("ana", "Lockdown! Science Building.")

	b.waitForText("5 delivered", true)
	s.Reply("ana", "NEED room 12")
	b.waitForText("NEED room 12", true)
	b.tabTo("Handled")
	s.Reply("ben", "MEDICAL room 14")
	b.waitForText("MEDICAL room 14", true)
	b.follow(chromedp.KeyEvent(kb.Enter)) // the focus must have stayed with the first
	s.Contains(evaluate[string](b, `document.querySelector(".help").innerText`), "room 14")
	s.NotContains(evaluate[string](b, `document.querySelector(".help").innerText`), "room 12")

	s.RestartWith(func() { b.waitForText("Connection lost", true) })
	b.waitForText("Connection lost", false)
	s.Time.Advance(time.Hour)
	b.waitForText("A follow-up is overdue", true)
}

func TestInABrowserTheKeyboardIsEnoughAndTheMeterIsLive(t *testing.T) {
	s := start(t)
	b := launchBrowser(s)
	b.signIn(auth.Dispatch)
	for _, words := range []string{"Secure", "Library"} {
		b.tabTo(words)
		b.follow(chromedp.KeyEvent(kb.Enter))
	}
	b.do(chromedp.SendKeys(`[name=detail]`, "A bear is outside. It is large. It is cross."))
	b.waitForText("5 of 3 points: too many", true)
	b.do(chromedp.SendKeys(`[name=override]`, "All true"))
	b.follow(chromedp.KeyEvent(kb.Enter))
	s.ExpectTexts("cy") // Enter in a field only previews

	b.tabTo("Send LIVE Secure")
	b.follow(chromedp.KeyEvent(kb.Enter))
	s.ExpectTexts("cy", "It is cross.")
}

func TestInABrowserWithNoScriptADirectorApprovesFromAPhone(t *testing.T) {
	s := start(t)
	b := launchBrowser(s)
	b.do(chromedp.EmulateViewport(390, 800))
	_, err := chromedp.Call(b.ctx, emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: true})
	s.Must(err)

	b.signIn(auth.PIO)
	b.follow(chromedp.Click(`a[href="/messages/new"]`))
	b.do(chromedp.SendKeys(`[name=detail]`, "Lot 2 is closed."), chromedp.Click(`[name=zone][value=valley]`))
	b.follow(chromedp.Click(`.no-js-only`))
	b.follow(chromedp.Click(`.send`))
	s.ExpectTexts("val")

	b.signIn(auth.Director)
	b.follow(chromedp.Click(`.banner.task`))
	b.follow(chromedp.Click(`.send`))
	s.ExpectTexts("val", "Lot 2 is closed.")
}

func TestInABrowserTheLineAdvancesWhileSomebodyTypes(t *testing.T) {
	s := start(t)
	b := launchBrowser(s)
	b.signIn(auth.Dispatch)
	b.open("/eoc")
	b.do(chromedp.Click(`[value=full]`), chromedp.SendKeys(`[name=reason]`, "Gas leak."))
	b.follow(chromedp.Click(`.send`))
	b.do(chromedp.SendKeys(`[name=text]`, "Half a "))
	s.Advance(2 * time.Minute)
	b.waitForText("Test Ben: Called", true)
	b.do(chromedp.KeyEvent("thought."))
	b.follow(chromedp.Click(`form:has([name=text]) button`))
	b.waitForText("Half a thought.", true)
}

// audit checks the page that is open, at desk and phone width.
func (b browser) audit(name string) {
	b.T.Helper()
	axe, err := os.ReadFile(testenv.File(b.T, "AXE_CORE", "axe-core's axe.min.js"))
	b.Must(err)
	evaluate[bool](b, string(axe)+";true")
	for scheme, width := range map[string]int64{"light": 1280, "dark": 320} {
		b.do(chromedp.EmulateViewport(width, 800))
		media := emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}}
		_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, media)
		b.Must(err)
		for _, finding := range evaluate[[]string](b, auditScript) {
			b.T.Errorf("%s, %s at %d pixels: %s", name, scheme, width, finding)
		}
	}
}

func TestEveryPagePassesAxeAndFitsAPhone(t *testing.T) {
	s, examplePath := busySite(t)
	b := launchBrowser(s)
	audit := func(path string) {
		b.open(path)
		b.audit(path)
	}
	audit("/sign-in")
	audit("/status")
	audited := map[string]bool{}
	for _, role := range []auth.Role{auth.Director, auth.Admin} {
		b.signIn(role)
		for _, route := range s.Console.Routes() {
			path := examplePath(route.Path)
			if route.Action == "" && !audited[path] && !isDownload(route.Path) && (auth.Actor{Role: role}).May(route.Permission) == nil {
				audited[path] = true
				audit(path)
			}
		}
	}
}

const auditScript = `(async () => {
	document.querySelectorAll("details").forEach((details) => (details.open = true));
	const rules = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"];
	const { violations } = await axe.run({ runOnly: rules, resultTypes: ["violations"] });
	const findings = violations.map((v) => v.id + " at " + v.nodes.map((node) => node.target).join(", "));
	const page = document.documentElement;
	return page.scrollWidth > page.clientWidth ? [...findings, "it scrolls sideways"] : findings;
})()`

func TestInABrowserEnterNeverStartsACallout(t *testing.T) {
	s := start(t)
	s.Time.Advance(12 * time.Hour) // quiet hours
	b := launchBrowser(s)
	b.signIn(auth.Dispatch)
	b.open("/eoc")
	b.do(chromedp.Click(`[value=full]`), chromedp.SendKeys(`[name=reason]`, "Night exercise."))
	b.follow(chromedp.Click(`.drill-button`))
	b.do(chromedp.SendKeys(`[name=override]`, "Agreed"))
	b.follow(chromedp.KeyEvent(kb.Enter))
	s.ExpectTexts("ana")
	b.follow(chromedp.Click(`.drill-button`))
	s.ExpectTexts("ana", "DRILL")
}
