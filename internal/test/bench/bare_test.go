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
)

// A bareLoop is the yardstick: the same library, sending what the daemon sent, and keeping no record.
type bareLoop struct {
	Channel notify.Kind
	Sink    string
	Workers int
	// Sample is the daemon's first mail, or its first request's form.
	Sample string
	To     []string
}

// asBareLoop makes the test binary a bare loop, so that it has a process of its own as the daemon does.
const asBareLoop = "TOCSIN_BARE_LOOP"

func TestMain(m *testing.M) {
	if os.Getenv(asBareLoop) == "" {
		os.Exit(m.Run())
	}
	var loop bareLoop
	err := json.NewDecoder(os.Stdin).Decode(&loop)
	if err == nil {
		err = loop.run()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func (r *rig) runApart(loop bareLoop) {
	orders, err := json.Marshal(loop)
	r.must(err)
	command := exec.Command(os.Args[0])
	command.Env = append(os.Environ(), asBareLoop+"=1")
	command.Stdin, command.Stderr = bytes.NewReader(orders), os.Stderr
	r.must(command.Run())
}

type sender func(to string) error

func (l bareLoop) run() error {
	connect := l.mailer
	if l.Channel == notify.SMS {
		send, err := l.texter()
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

func (l bareLoop) mailer() (sender, error) {
	relay, err := smtp.Dial(l.Sink)
	return func(to string) error {
		return relay.SendMail("alerts@example.edu", []string{to}, strings.NewReader(l.Sample))
	}, err
}

func (l bareLoop) texter() (sender, error) {
	form, err := url.ParseQuery(l.Sample)
	if err != nil {
		return nil, err
	}
	validity, err := strconv.Atoi(form.Get("ValidityPeriod"))
	sdk := &client.Client{
		Credentials: client.NewCredentials(sitetest.AccountSID, sitetest.AuthToken),
		HTTPClient:  &http.Client{Transport: diversion{l.Sink, &http.Transport{MaxIdleConnsPerHost: l.Workers}}},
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

// A diversion sends every request to the sink, since the SDK's base URL cannot be set.
type diversion struct {
	sink      string
	transport *http.Transport
}

func (d diversion) RoundTrip(request *http.Request) (*http.Response, error) {
	request.URL.Scheme, request.URL.Host = "http", strings.TrimPrefix(d.sink, "http://")
	return d.transport.RoundTrip(request)
}
