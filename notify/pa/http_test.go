package pa

import (
	"encoding/json"
	"encoding/xml"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/sim/pasim"
	"github.com/tocsin/tocsin/notify"
)

func serve(t *testing.T, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

// hang holds a request until the sender gives up.
func hang(_ http.ResponseWriter, r *http.Request) {
	_, _ = io.Copy(io.Discard, r.Body)
	<-r.Context().Done()
}

func sendHold(t *testing.T, channel *Channel) pendingSend {
	return startSend(t, channel, message("gym", "Hold!", notify.Urgent))
}

func TestTheDefaultRequestIsSignedAndSaysEverything(t *testing.T) {
	controller := must(pasim.StartController("key"))
	defer controller.Close()
	channel, _ := oneSpeaker(t, Speaker{Kind: HTTP, Zone: "sports", Address: controller.URL(), Secret: "key"}, Speech{})
	m := message("gym", "DRILL. Hold!", notify.Routine)
	m.Drill = true
	startSend(t, channel, m).wantCause(t, delivered)

	want := pasim.Announcement{
		ID: "1-1", Speaker: "gym", Zone: "sports", Text: "DRILL. Hold!", Announcement: "DRILL. Hold! DRILL. Hold!",
		Language: "en", Priority: 50, Drill: true, Timestamp: morning,
	}
	if got := must(controller.Wait(t.Context(), 1)); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}

	wrongSecret, _ := oneSpeaker(t, Speaker{Kind: HTTP, Address: controller.URL(), Secret: "wrong"}, Speech{})
	mustContain(t, sendHold(t, wrongSecret).wantCause(t, notify.Deferred), "401", "secret")
}

func TestARequestFollowsItsSettings(t *testing.T) {
	requests := make(chan string, 1)
	address := serve(t, func(_ http.ResponseWriter, r *http.Request) {
		user, password, _ := r.BasicAuth()
		requests <- fmt.Sprintln(r.Method, r.Host, r.URL, user, password, r.Header.Get("X-Key"),
			r.Header.Get("Content-Type"), string(must(io.ReadAll(r.Body))), r.Header.Get(signatureHeader))
	})
	base := Speaker{
		Kind: HTTP, Address: strings.Replace(address, "//", "//pager:pw@", 1) + "/say?z=1",
		Headers: []Header{{"x-key", "k"}, {"Host", "pa.test"}},
	}
	put, get := base, base
	put.Method, put.ContentType, put.Body = "put", "text/plain", "{{if not .Drill}}LIVE {{end}}{{.Text}}"
	get.Method, get.Body, get.Secret = "GET", "t={{.Text}}", "key"

	for want, s := range map[string]Speaker{
		"PUT pa.test /say?z=1 pager pw k text/plain LIVE Hold! \n":                                                 put,
		"GET pa.test /say?z=1&t=Hold%21 pager pw k   " + sign("key", "1772443800", []byte("z=1&t=Hold%21")) + "\n": get,
	} {
		channel, _ := oneSpeaker(t, s, Speech{})
		sendHold(t, channel).wantCause(t, delivered)
		if got := <-requests; got != want {
			t.Errorf("got  %q\nwant %q", got, want)
		}
	}
}

func TestAnyTextSurvivesEachContentType(t *testing.T) {
	type page struct {
		Zone string `json:"zone" xml:"zone"`
		Text string `json:"text" xml:"text"`
	}
	readers := map[string]func([]byte, *page) error{
		"application/vnd.pa+json": func(body []byte, p *page) error { return json.Unmarshal(body, p) },
		"text/xml; charset=utf-8": func(body []byte, p *page) error { return xml.Unmarshal(body, p) },
		formType: func(body []byte, p *page) error {
			form, err := url.ParseQuery(string(body))
			*p = page{form.Get("zone"), form.Get("text")}
			return err
		},
	}
	pieces := []string{`"`, `'`, `\`, "<", "</text>", "]]>", "&", "&amp;", "&zone=", "%", "+", ";", "#",
		" ", "\n", "\r", "\t", "{{.ID}}", "ñ", "\u2028", "🔥", "a"}
	random := rand.New(rand.NewPCG(1, 2))
	for contentType, read := range readers {
		for range 200 {
			var text string
			for range 1 + random.IntN(8) {
				text += pieces[random.IntN(len(pieces))]
			}
			written := must(must(newBodyTemplate(Speaker{Zone: text}, contentType)).render(message("gym", text, 1), morning))
			var got page
			if err := read(written, &got); err != nil || got != (page{text, text}) {
				t.Fatalf("%s: %q became %+v, %v", contentType, text, got, err)
			}
		}
	}
}

func TestStatusesNeverPauseTheChannel(t *testing.T) {
	for want, statuses := range map[notify.Cause][]int{
		delivered:         {200, 202, 204},
		notify.BadAddress: {404, 410},
		notify.Rejected:   {400, 405, 415, 422},
		notify.Deferred:   {301, 302, 307, 401, 403, 408, 409, 429, 500, 503},
	} {
		for _, status := range statuses {
			address := serve(t, func(w http.ResponseWriter, r *http.Request) {
				if r.URL.Path == "/login" {
					t.Errorf("the redirect of a %d was followed", status)
					return
				}
				w.Header().Set("Location", "/login")
				w.WriteHeader(status)
			})
			channel, _ := oneSpeaker(t, Speaker{Kind: HTTP, Address: address}, Speech{})
			if detail := sendHold(t, channel).wantCause(t, want); want != delivered {
				mustContain(t, detail, fmt.Sprint(status))
			}
		}
	}
}

func TestADeadControllerIsDeferredWithoutRevealingItsURL(t *testing.T) {
	gone := httptest.NewServer(nil)
	untrusted := httptest.NewUnstartedServer(nil)
	untrusted.Config.ErrorLog = log.New(io.Discard, "", 0)
	untrusted.StartTLS()
	defer untrusted.Close()
	notHTTP := serve(t, func(w http.ResponseWriter, r *http.Request) {
		conn, _, _ := http.NewResponseController(w).Hijack()
		defer conn.Close()
		fmt.Fprintln(conn, r.URL)
	})
	cases := map[string]string{
		"refused": gone.URL, "certificate": untrusted.URL, "in HTTP": notHTTP, "within 20ms": serve(t, hang),
	}
	gone.Close()

	for want, address := range cases {
		address = strings.Replace(address, "//", "//hunter2:hunter2@", 1) + "/hunter2?key=hunter2"
		channel, _ := oneSpeaker(t, Speaker{Kind: HTTP, Address: address}, Speech{})
		if want == "within 20ms" {
			channel.devices["gym"].output.(*httpOutput).timeout = 20 * time.Millisecond
		}
		detail := sendHold(t, channel).wantCause(t, notify.Deferred)
		if mustContain(t, detail, want); strings.Contains(detail, "hunter2") {
			t.Errorf("%q reveals the URL", detail)
		}
	}
}

func TestAHungControllerDelaysNoOtherAndYieldsToUrgency(t *testing.T) {
	hanging := make(chan struct{})
	stuck := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if strings.Contains(string(must(io.ReadAll(r.Body))), "Drill") {
			close(hanging)
			hang(w, r)
		}
	})
	channel := must(New(Config{Speakers: []Speaker{
		{Name: "gym", Kind: HTTP, Address: stuck},
		{Name: "library", Kind: HTTP, Address: stuck},
	}}))
	defer channel.Close()
	drill := startSend(t, channel, message("gym", "Drill.", notify.Routine))
	<-hanging
	startSend(t, channel, message("library", "Closed.", notify.Routine)).wantCause(t, delivered)
	sendHold(t, channel).wantCause(t, delivered)
	drill.wantCause(t, notify.Interrupted)
}
