package app_test

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/serviceworker"
	"github.com/chromedp/chromedp"

	"github.com/tocsin/tocsin/internal/people/enrollment"
	"github.com/tocsin/tocsin/internal/sim/pushsim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/test/testenv"
)

var screenshots = flag.String("screenshots", "", "a folder in which to save a picture of each page that is audited")

// A phone is headless Chromium. It can reach only loopback, and its push subscriptions are the simulator's.
type phone struct {
	*sitetest.Site
	ctx          context.Context
	subscription *pushsim.Device
}

// stubPush replaces the browser's own subscribing, which would contact its maker's push service.
const stubPush = `{
	const json = %s;
	const key = %q;
	const made = { endpoint: json.endpoint, toJSON: () => json, unsubscribe: async () => true,
		options: { applicationServerKey:
			Uint8Array.from(atob(key.replaceAll("-", "+").replaceAll("_", "/")), (c) => c.charCodeAt(0)) } };
	let current = null;
	PushManager.prototype.getSubscription = async () => current;
	PushManager.prototype.subscribe = async ({ applicationServerKey }) => {
		if (String(applicationServerKey) !== String(made.options.applicationServerKey)) throw new Error("wrong key");
		return (current = made);
	};
}`

// newSubscription returns a device at the simulated push service, and a script that makes the browser use it.
func newSubscription(s *sitetest.Site) (*pushsim.Device, string) {
	device, err := s.PushService.Subscribe(s.Subscriptions.PublicKey())
	s.Must(err)
	encoded, err := json.Marshal(device.Subscription)
	s.Must(err)
	return device, fmt.Sprintf(stubPush, encoded, s.Subscriptions.PublicKey())
}

func newPhone(s *sitetest.Site) phone {
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.Program(s.T, "chromium")),
		chromedp.DisableGPU,
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	if os.Geteuid() == 0 { // Chromium will not start as root otherwise
		options = append(options, chromedp.NoSandbox)
	}
	ctx, stopBrowser := chromedp.NewExecAllocator(s.Context(), options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	s.T.Cleanup(stopBrowser)
	s.T.Cleanup(closeTab)
	p := phone{Site: s, ctx: ctx}
	p.do(chromedp.EmulateViewport(390, 800))
	var stub string
	p.subscription, stub = newSubscription(s)
	p.onEveryPage(stub)
	return p
}

func (p phone) do(steps ...chromedp.Action[chromedp.Void]) {
	p.T.Helper()
	p.Must(chromedp.Do(p.ctx, steps...))
}

func call[Params, Result any](p phone, command cdp.Command[Params, Result], params Params) {
	p.T.Helper()
	_, err := chromedp.Call(p.ctx, command, params)
	p.Must(err)
}

func evaluate[T any](p phone, script string) T {
	p.T.Helper()
	result, err := chromedp.Run(p.ctx, chromedp.Evaluate[T](script, chromedp.EvalAwaitPromise))
	p.Must(err)
	return result
}

func (p phone) onEveryPage(script string) {
	call(p, page.AddScriptToEvaluateOnNewDocument, page.AddScriptToEvaluateOnNewDocumentParams{Source: script})
}

func (p phone) allow(permission string) {
	params := browser.SetPermissionParams{Permission: &browser.PermissionDescriptor{Name: permission}, Setting: "granted"}
	_, err := chromedp.CallBrowser(p.ctx, browser.SetPermission, params)
	p.Must(err)
}

// waitFor waits until a script's value, or the value that it promises, is true.
func (p phone) waitFor(script string) {
	p.T.Helper()
	shown := evaluate[string](p, fmt.Sprintf(`(async () => {
		for (const until = performance.now() + 60000; performance.now() < until; await new Promise((next) => setTimeout(next, 25))) {
			if (await (%s)) return "";
		}
		return "the page says: " + (self.document?.body.innerText ?? "");
	})()`, script))
	if shown != "" {
		p.T.Fatalf("%s never came true; %s", script, shown)
	}
}

func (p phone) waitForText(words string) {
	p.T.Helper()
	p.waitFor(fmt.Sprintf(`document.body.innerText.includes(%q)`, words))
}

func (p phone) text() string { return evaluate[string](p, `document.body.innerText`) }

// enroll opens the app as somebody who has used single sign-on, and waits until it would work offline.
func (p phone) enroll(id string) {
	p.T.Helper()
	code, err := p.Enrollment.Invite(p.Context(), id, enrollment.SingleSignOn)
	p.Must(err)
	p.do(chromedp.Navigate(p.URL() + code.Page("")))
	p.waitFor(`navigator.serviceWorker.controller && shared.store.get("state")`)
}

// refresh does what regaining a connection does, so that a test need not wait for the next poll.
func (p phone) refresh() { evaluate[bool](p, `dispatchEvent(new Event("online"))`) }

// deliver hands a payload to the service worker, as the browser's push service would.
func (p phone) deliver(payload []byte) {
	p.T.Helper()
	call(p, serviceworker.Disable, cdp.Empty{})
	enable := chromedp.Func(func(ctx context.Context, _ *chromedp.Target) error {
		_, err := chromedp.Call(ctx, serviceworker.Enable, cdp.Empty{})
		return err
	})
	registered := func(event serviceworker.EventWorkerRegistrationUpdated) bool {
		return len(event.Registrations) > 0 && strings.HasPrefix(event.Registrations[0].ScopeURL, p.URL())
	}
	event, err := chromedp.Run(p.ctx, chromedp.WaitEvent(serviceworker.WorkerRegistrationUpdated, registered, enable))
	p.Must(err)
	call(p, serviceworker.DeliverPushMessage, serviceworker.DeliverPushMessageParams{
		Origin: p.URL(), RegistrationID: event.Registrations[0].RegistrationID, Data: string(payload),
	})
}

// worker returns the same phone, with scripts running in its service worker.
func (p phone) worker() phone {
	p.T.Helper()
	targets, err := chromedp.Targets(p.ctx)
	p.Must(err)
	for _, target := range targets {
		if target.Type == "service_worker" && strings.HasPrefix(target.URL, p.URL()) {
			ctx, detach := chromedp.NewContext(p.ctx, chromedp.WithTargetID(target.TargetID), chromedp.WithDetachOnCancel())
			p.T.Cleanup(detach)
			return phone{p.Site, ctx, p.subscription}
		}
	}
	p.T.Fatal("no service worker is running")
	return p
}

// audit checks the page that is open, at desk and phone width.
func (p phone) audit(name string) {
	p.T.Helper()
	axe, err := os.ReadFile(testenv.File(p.T, "AXE_CORE", "axe-core's axe.min.js"))
	p.Must(err)
	evaluate[bool](p, string(axe)+";true")
	for _, width := range []int64{1280, 320} {
		p.do(chromedp.EmulateViewport(width, 800))
		if *screenshots != "" {
			picture, err := chromedp.Run(p.ctx, chromedp.FullScreenshot(100))
			p.Must(err)
			p.Must(os.WriteFile(filepath.Join(*screenshots, fmt.Sprintf("%s-%d.png", name, width)), picture, 0o600))
		}
		for _, finding := range evaluate[[]string](p, auditScript) {
			p.T.Errorf("%s at %d pixels: %s", name, width, finding)
		}
	}
}

const auditScript = `(async () => {
	const closed = [...document.querySelectorAll("details:not([open])")];
	closed.forEach((details) => (details.open = true));
	const rules = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"];
	const { violations } = await axe.run({ runOnly: rules, resultTypes: ["violations"] });
	const findings = violations.map((v) => v.id + " at " + v.nodes.map((node) => node.target).join(", "));
	const page = document.documentElement;
	if (page.scrollWidth > page.clientWidth) findings.push("it scrolls sideways");
	closed.forEach((details) => (details.open = false));
	return findings;
})()`
