package bench

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/emersion/go-smtp"
	"github.com/twilio/twilio-go/client"
	twilio "github.com/twilio/twilio-go/rest/api/v2010"

	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/notify/push"
)

// A baseline sends the same messages as the daemon, with the same library, but records nothing.
type baseline struct {
	Channel notify.Kind
	Sink    string
	Workers int
	// Sample is the daemon's first mail, or its first request's form.
	Sample string
	To     []string
}

// baselineEnv makes the test binary run a baseline, so that it has its own process as the daemon does.
const baselineEnv = "TOCSIN_BARE_LOOP"

func TestMain(m *testing.M) {
	if os.Getenv(baselineEnv) == "" {
		os.Exit(m.Run())
	}
	var loop baseline
	err := json.NewDecoder(os.Stdin).Decode(&loop)
	if err == nil {
		err = loop.run()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func (r *fixture) runInSubprocess(loop baseline) {
	input, err := json.Marshal(loop)
	r.must(err)
	command := exec.Command(os.Args[0])
	command.Env = append(os.Environ(), baselineEnv+"=1")
	command.Stdin, command.Stderr = bytes.NewReader(input), os.Stderr
	r.must(command.Run())
}

type sender func(to string) error

func (l baseline) run() error {
	connect := l.mailSender
	if l.Channel == notify.SMS {
		send, err := l.textSender()
		connect = func() (sender, error) { return send, err }
	}
	if l.Channel == push.Kind {
		send, err := l.pushSender()
		connect = func() (sender, error) { return send, err }
	}
	var next atomic.Int64
	var workers sync.WaitGroup
	failures := make([]error, l.Workers)
	for worker := range l.Workers {
		workers.Go(func() {
			send, err := connect()
			for err == nil {
				i := int(next.Add(1)) - 1
				if i >= len(l.To) {
					break
				}
				err = send(l.To[i])
			}
			failures[worker] = err
		})
	}
	workers.Wait()
	return errors.Join(failures...)
}

func (l baseline) mailSender() (sender, error) {
	relay, err := smtp.Dial(l.Sink)
	return func(to string) error {
		return relay.SendMail("alerts@example.edu", []string{to}, strings.NewReader(l.Sample))
	}, err
}

func (l baseline) textSender() (sender, error) {
	form, err := url.ParseQuery(l.Sample)
	if err != nil {
		return nil, err
	}
	validity, err := strconv.Atoi(form.Get("ValidityPeriod"))
	sdk := &client.Client{
		Credentials: client.NewCredentials(sitetest.AccountSID, sitetest.AuthToken),
		HTTPClient:  &http.Client{Transport: sinkTransport{l.Sink, &http.Transport{MaxIdleConnsPerHost: l.Workers}}},
	}
	sdk.SetAccountSid(sitetest.AccountSID)
	service := twilio.NewApiServiceWithClient(sdk)
	return func(to string) error {
		params := new(twilio.CreateMessageParams).SetTo(to).SetFrom(form.Get("From")).SetBody(form.Get("Body"))
		params.SetValidityPeriod(validity).SetRiskCheck(form.Get("RiskCheck")).SetStatusCallback(form.Get("StatusCallback"))
		_, err := service.CreateMessage(params)
		return err
	}, err
}

// A sinkTransport sends every request to the sink, since the SDK's base URL cannot be set.
type sinkTransport struct {
	sink      string
	transport *http.Transport
}

func (d sinkTransport) RoundTrip(request *http.Request) (*http.Response, error) {
	request.URL.Scheme, request.URL.Host = "http", strings.TrimPrefix(d.sink, "http://")
	return d.transport.RoundTrip(request)
}
