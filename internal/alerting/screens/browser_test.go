package screens_test

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/test/testenv"
)

// A kiosk is headless Chromium.
type kiosk struct {
	site
	ctx context.Context
}

func (s site) openKiosk(address string) kiosk {
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.Program(s.T, "chromium")),
		chromedp.DisableGPU,
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
		chromedp.WindowSize(1280, 720))
	if os.Geteuid() == 0 { // Chromium will not start as root otherwise
		options = append(options, chromedp.NoSandbox)
	}
	ctx, stopBrowser := chromedp.NewExecAllocator(s.Context(), options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	s.T.Cleanup(stopBrowser)
	s.T.Cleanup(closeTab)
	s.Must(chromedp.Do(ctx, chromedp.Navigate(address)))
	return kiosk{s, ctx}
}

func (k kiosk) holds(expression string) bool {
	k.T.Helper()
	result, err := chromedp.Run(k.ctx, chromedp.Evaluate[bool](expression, chromedp.EvalAwaitPromise))
	k.Must(err)
	return result
}

// waitForText waits until the page shows some words or, with has false, does not.
func (k kiosk) waitForText(words string, has bool) {
	k.T.Helper()
	k.holds(fmt.Sprintf(`new Promise((done) => {
		const look = () => document.body.innerText.includes(%q) === %t && done(true);
		new MutationObserver(look).observe(document, { subtree: true, childList: true, attributes: true });
		look();
	})`, words, has))
}

func TestInABrowserAScreenSurvivesAHungNetworkAndARestart(t *testing.T) {
	testenv.Slow(t, "runs Chromium")
	s := start(t, sitetest.Options{})
	_, query := s.register("Lobby", "science")
	cable := testenv.NewCable(t, strings.TrimPrefix(s.URL(), "http://"))
	k := s.openKiosk("http://" + cable.Address + "/screen?" + query)
	k.waitForText("10:00", true) // the server's time in the site's time zone, whatever the kiosk's clock says
	s.waitUntilOnline(1)

	cable.Cut()
	k.holds(`{ const now = Date.now; Date.now = () => now() + 26000; true }`)
	k.waitForText("OUT OF DATE", true)
	k.waitForText("No emergency alert", false)
	alert := s.director.Issue(`{"action": "lockdown", "zones": ["science"], "override": "a test",
		"detail": "` + strings.Repeat("Stay away from the windows. ", 8) + `"}`)
	cable.Mend()
	k.waitForText("Locks, Lights, Out of Sight!", true)
	k.waitForText("OUT OF DATE", false)
	expect(t, "the page is black", k.holds(`getComputedStyle(document.documentElement).backgroundColor === "rgb(0, 0, 0)"`), true)
	expect(t, "every word fits", k.holds(`content.getBoundingClientRect().bottom <= place.getBoundingClientRect().top`), true)

	s.Restart(0)
	s.director.Post(alert+"/retract", `{}`).Expect(http.StatusOK)
	k.waitForText("False alarm", true)
}
