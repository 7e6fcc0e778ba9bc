package bench

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/test/testenv"
)

const floodConnections = "1000"

// A flood is what wrk repeats, from the same address as dispatch.
type flood struct {
	name, path string
	// script is Lua that shapes the request.
	script string
	// proxied makes wrk a trusted proxy, whose connections are never throttled.
	proxied bool
}

const postForm = `wrk.method = "POST"; wrk.headers["Content-Type"] = "application/x-www-form-urlencoded"; `

var floods = []flood{
	{name: "none"},
	{name: "status", path: "/status"},
	{name: "status-by-proxy", path: "/status", proxied: true},
	{name: "forged-webhooks", path: "/twilio/sms", script: postForm + `wrk.body = "From=%2B18055550101&Body=SAFE"`},
	{name: "false-tokens", path: "/api/v1/alerts", script: `wrk.headers["Authorization"] = "Bearer false"`},
	{name: "passwords", path: "/sign-in", script: postForm + `
		function request() return wrk.format(nil, nil, nil, "password=guess&login=u" .. math.random(1e9)) end`},
}

// BenchmarkFlood times a Lockdown, from a token not yet seen, while wrk floods the daemon.
func BenchmarkFlood(b *testing.B) {
	r := newFixture(b, campus)
	for _, kind := range floods {
		b.Run(kind.name, func(b *testing.B) {
			r.b = b
			s, f := runOptions{segmentsPerSecond: 100, sections: "[server]\ntrusted_proxies = []"}, measurements{}
			if kind.proxied {
				s.sections = ""
			}
			for b.Loop() {
				daemon := r.serve(s)
				stop := daemon.flood(kind)
				first, second := r.texts.expect(1), r.mails.expect(5000)
				start := time.Now()
				daemon.lockdown("sms", "email")
				f.recordDuration("answer", time.Since(start))
				f.recordDuration("text", (<-first).Sub(start))
				f.recordDuration("5000-emails", (<-second).Sub(start))
				f.record("flood-req/s", stop())
				f.record("peak-MiB", daemon.stop())
			}
			f.report(b)
		})
	}
}

// flood returns once wrk has had time to use up the burst that it is allowed. stop returns the rate at which it was answered.
func (r daemonRun) flood(kind flood) (stop func() (perSecond float64)) {
	if kind.path == "" {
		return func() float64 { return 0 }
	}
	r.must(os.WriteFile(r.path("flood.lua"), []byte(kind.script), 0o600))
	var report bytes.Buffer
	wrk := exec.CommandContext(r.b.Context(), testenv.Program(r.b, "wrk"),
		"--threads=1", "--connections="+floodConnections, "--duration=10m", "--script="+r.path("flood.lua"), r.URL+kind.path)
	wrk.Stdout = &report
	r.must(wrk.Start())
	time.Sleep(3 * time.Second)
	return func() float64 {
		r.must(wrk.Process.Signal(os.Interrupt))
		r.must(wrk.Wait())
		match := regexp.MustCompile(`Requests/sec: +(\S+)`).FindStringSubmatch(report.String())
		if match == nil {
			r.b.Fatalf("wrk said: %s", &report)
		}
		perSecond, err := strconv.ParseFloat(match[1], 64)
		r.must(err)
		return perSecond
	}
}

// BenchmarkScrapeAndReload times a scrape, and the longest that a request waits during a reload,
// with a text queued for everybody.
func BenchmarkScrapeAndReload(b *testing.B) {
	r := newFixture(b, campus)
	daemon, f := r.serve(runOptions{segmentsPerSecond: 100}), measurements{}
	listed := r.mails.expect(len(r.addresses["email"]))
	daemon.lockdown("sms", "email")
	<-listed
	for b.Loop() {
		f.recordDuration("scrape", daemon.timeGet("/metrics"))
		r.must(daemon.Process.Process.Signal(syscall.SIGHUP))
		var longest time.Duration
		for start := time.Now(); time.Since(start) < time.Second; {
			longest = max(longest, daemon.timeGet("/status"))
		}
		f.recordDuration("reload-wait", longest)
	}
	daemon.stop()
	f.report(b)
}

func (r daemonRun) timeGet(path string) time.Duration {
	request, err := http.NewRequest(http.MethodGet, r.URL+path, nil)
	r.must(err)
	request.Header.Set("Authorization", "Bearer "+r.token)
	start := time.Now()
	response, err := http.DefaultClient.Do(request)
	r.must(err)
	defer response.Body.Close()
	if _, err = io.Copy(io.Discard, response.Body); err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s: %s", path, response.Status)
	}
	r.must(err)
	return time.Since(start)
}
