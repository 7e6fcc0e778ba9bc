package bench

import (
	"fmt"
	"io"
	"log"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/emersion/go-smtp"

	"github.com/tocsin/tocsin/internal/test/sitetest"
)

// The sinks do as little as they can, so that the sender's own cost shows in a ratio.

// An arrivalCounter counts arrivals, and keeps the first as a sample.
type arrivalCounter struct {
	mu      sync.Mutex
	count   int
	goal    int
	first   time.Time
	sample  string
	reached chan time.Time
}

// expect starts counting anew. The channel gets the time of the arrival that makes up the goal.
func (t *arrivalCounter) expect(goal int) <-chan time.Time {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.count, t.goal, t.sample, t.reached = 0, goal, "", make(chan time.Time, 1)
	return t.reached
}

func (t *arrivalCounter) add() { t.observe(1, "") }

func (t *arrivalCounter) observe(count int, content string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.count == 0 {
		t.first, t.sample = time.Now(), content
	}
	if t.count < t.goal && t.count+count >= t.goal {
		t.reached <- time.Now()
	}
	t.count += count
}

func (t *arrivalCounter) seen() (count int, first time.Time, sample string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.count, t.first, t.sample
}

// A textSink answers as Twilio does, and never calls back.
type textSink struct {
	arrivalCounter
	url   string
	delay atomic.Int64 // a time.Duration
	// lockdowns counts only Lockdown texts.
	lockdowns arrivalCounter
}

const createdFormat = `{"account_sid":%q,"api_version":"2010-04-01","body":"",` +
	`"date_created":"Tue, 02 Mar 2027 18:00:00 +0000",` +
	`"direction":"outbound-api","error_code":null,"from":%q,"num_segments":"1","sid":"SM%032x","status":"queued"}`

func (r *fixture) startTextSink() *textSink {
	listener := r.listen()
	sink := &textSink{url: "http://" + listener.Addr().String()}
	var sids atomic.Int64
	server := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		var form strings.Builder
		_, _ = io.CopyBuffer(&form, request.Body, make([]byte, 512))
		sink.observe(1, form.String())
		if strings.Contains(form.String(), "Lockdown") {
			sink.lockdowns.add()
		}
		time.Sleep(time.Duration(sink.delay.Load()))
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(http.StatusCreated)
		fmt.Fprintf(w, createdFormat, sitetest.AccountSID, sitetest.Number, sids.Add(1))
	})}
	go server.Serve(listener) //nolint:errcheck // it ends at Close
	r.b.Cleanup(func() { server.Close() })
	return sink
}

// A mailSink is a go-smtp server that counts recipients.
type mailSink struct {
	arrivalCounter
	address string
}

func (r *fixture) startMailSink() *mailSink {
	listener := r.listen()
	sink := &mailSink{address: listener.Addr().String()}
	server := smtp.NewServer(smtp.BackendFunc(func(*smtp.Conn) (smtp.Session, error) { return &mailSession{sink: sink}, nil }))
	server.ErrorLog = log.New(io.Discard, "", 0)
	go server.Serve(listener) //nolint:errcheck // it ends at Close
	r.b.Cleanup(func() { server.Close() })
	return sink
}

type mailSession struct {
	sink       *mailSink
	recipients int
}

func (s *mailSession) Mail(string, *smtp.MailOptions) error { return nil }
func (s *mailSession) Reset()                               { s.recipients = 0 }
func (s *mailSession) Logout() error                        { return nil }

func (s *mailSession) Rcpt(string, *smtp.RcptOptions) error {
	s.recipients++
	return nil
}

func (s *mailSession) Data(body io.Reader) error {
	var sample strings.Builder
	keep := io.Discard
	if count, _, _ := s.sink.seen(); count == 0 {
		keep = &sample
	}
	_, err := io.Copy(keep, body)
	s.sink.observe(s.recipients, sample.String())
	return err
}
