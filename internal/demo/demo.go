// Package demo runs the real daemon on a sample college, against simulators on
// loopback. It reads no settings and no secrets, so it cannot reach a real provider.
package demo

import (
	"bytes"
	"context"
	"crypto/rand"
	"embed"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"text/template"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/daemon"
	"github.com/tocsin/tocsin/internal/demo/college"
	"github.com/tocsin/tocsin/internal/sim/pasim"
	"github.com/tocsin/tocsin/internal/sim/smtpsim"
	"github.com/tocsin/tocsin/internal/sim/twiliosim"
)

const (
	population   = 2000
	defaultPort  = 8080
	senderNumber = "+12025550100"
	accountSID   = "AC00000000000000000000000000000000"
)

// The college's settings are these templates, joined in order of name.
//
//go:embed settings/*.toml
var settingsFiles embed.FS

// Options configures a demo.
type Options struct {
	// Port is the port on 127.0.0.1. Zero means the default port, or any free port if that one is taken.
	Port int
	Out  io.Writer
}

// settings is the data for the settings templates.
type settings struct {
	URL, CarrierURL, RelayAddress string
	AccountSID, AuthToken, From   string
	PushURL                       string
	Zones                         []zoneSettings
}

type zoneSettings struct {
	contacts.Zone
	Speaker string
}

type demo struct {
	Options
	settings    settings
	folder      string
	listener    net.Listener
	people      []contacts.Person
	activityLog *activityLog
	deviceView  *deviceView
	responder   *responder
	push        pushDevices
	daemon      *daemon.Daemon
	cleanups    []func()
}

// Run runs the demo until ctx ends, and then deletes its data.
func Run(ctx context.Context, options Options) error {
	d := &demo{Options: options, people: college.People(population)}
	defer func() {
		for _, cleanup := range slices.Backward(d.cleanups) {
			cleanup()
		}
	}()
	steps := []func(context.Context) error{d.prepare, d.startSimulators, d.startDaemon, d.createAccounts, d.printWelcome}
	for _, step := range steps {
		if err := step(ctx); err != nil {
			return err
		}
	}
	d.activityLog.printTotals(ctx, d.daemon)
	return nil
}

func (d *demo) prepare(context.Context) (err error) {
	if d.folder, err = os.MkdirTemp("", "tocsin-demo-"); err != nil {
		return err
	}
	d.cleanups = append(d.cleanups, func() { os.RemoveAll(d.folder) })

	listen := func(port int) (net.Listener, error) { return net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", port)) }
	if d.Port != 0 {
		d.listener, err = listen(d.Port)
	} else if d.listener, err = listen(defaultPort); err != nil {
		d.listener, err = listen(0)
	}
	if err != nil {
		return fmt.Errorf("%w: choose another --port", err)
	}
	d.cleanups = append(d.cleanups, func() { d.listener.Close() })
	d.settings = settings{
		URL:        "http://" + d.listener.Addr().String(),
		AccountSID: accountSID,
		AuthToken:  rand.Text(),
		From:       senderNumber,
	}
	return nil
}

func (d *demo) startSimulators(ctx context.Context) error {
	d.activityLog = newActivityLog(d.Out)
	d.deviceView = newDeviceView(d.people)
	d.responder = newResponder(ctx, d.activityLog, d.deviceView, d.people)
	carrier, err := twiliosim.Start(twiliosim.Options{
		AccountSID: d.settings.AccountSID,
		AuthToken:  d.settings.AuthToken,
		InboundURL: d.settings.URL + "/twilio/sms",
		OnText:     d.responder.onText,
		OnCall:     d.responder.onCall,
		NoHistory:  true,
	})
	if err != nil {
		return err
	}
	d.deviceView.carrier, d.settings.CarrierURL = carrier, carrier.URL()
	d.cleanups = append(d.cleanups, carrier.Close)
	// Every real roster has a few disconnected numbers.
	for _, person := range d.people[len(d.people)-3:] {
		for _, phone := range person.Phones {
			carrier.SetFault(phone.Number, twiliosim.Unknown)
		}
	}

	if err := d.startPushService(); err != nil {
		return err
	}
	mail, err := smtpsim.Start(smtpsim.Options{OnMail: d.responder.onMail, NoHistory: true})
	if err != nil {
		return err
	}
	d.settings.RelayAddress = mail.Address()
	d.cleanups = append(d.cleanups, mail.Close)

	for _, zone := range college.Zones {
		speaker, err := pasim.Listen(pasim.Options{
			OnStart: func() {
				d.deviceView.recordPageStart(zone.Name)
				d.activityLog.print("PA", zone.Name, "the attention tone sounds")
			},
			OnPage: func(page pasim.Page) {
				d.activityLog.print("PA", zone.Name, fmt.Sprintf("page ended after %s", page.Duration))
			},
		})
		if err != nil {
			return err
		}
		d.deviceView.addSpeaker(zone.Name, speaker)
		d.settings.Zones = append(d.settings.Zones, zoneSettings{zone, speaker.Address()})
		d.cleanups = append(d.cleanups, speaker.Close)
	}
	return nil
}

func (d *demo) writeSettings() (*config.Config, error) {
	names, err := fs.Glob(settingsFiles, "settings/*.toml")
	if err != nil {
		return nil, err
	}
	var text bytes.Buffer
	for _, name := range names {
		if err := template.Must(template.ParseFS(settingsFiles, name)).Execute(&text, d.settings); err != nil {
			return nil, err
		}
	}
	path := filepath.Join(d.folder, "college.toml")
	if err := os.WriteFile(path, text.Bytes(), 0o600); err != nil {
		return nil, err
	}
	site, err := config.Load(path)
	if err != nil {
		return nil, err
	}
	site.Push.KeepToOrigins()
	return site, nil
}

func (d *demo) startDaemon(ctx context.Context) error {
	site, err := d.writeSettings()
	if err != nil {
		return err
	}
	d.responder.addPartners(site.EOC.Partners)
	if err := college.Enroll(ctx, site, d.people); err != nil {
		return err
	}
	log := slog.New(slog.NewTextHandler(d.activityLog, &slog.HandlerOptions{Level: slog.LevelWarn}))
	if err := d.seedHistory(ctx, site); err != nil {
		return err
	}
	options := daemon.Options{Config: site, Log: log, Listener: d.listener, Pages: d.consolePages()}
	if d.daemon, err = daemon.Start(ctx, options); err != nil {
		return err
	}
	d.cleanups = append(d.cleanups, d.daemon.Close)
	return d.enrollDevices(ctx)
}

func (d *demo) printWelcome(ctx context.Context) error {
	token, err := d.daemon.Tokens.Create(ctx, auth.Operator("demo"), auth.Actor{Name: "Demo director", Role: auth.Director})
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(d.activityLog, `
Example College is running, with %[2]d invented people.
Its phones, mail and speakers are simulated: nothing real can be sent.

Open the console, and pick a role:

  %[1]s

Open the app as a teacher, and hold its panic button:

  %[1]s/phones/app

Watch a hallway screen in another window:

  %[1]s/screen?zone=science

Or, in another terminal, issue a Lockdown:

  export TOCSIN_URL=%[1]s TOCSIN_TOKEN=%[3]s; %[4]s alert lockdown --zone science --detail "There is an active shooter."

Then try:

  %[4]s alert status --watch
  %[4]s eoc callout full --reason "Armed intruder in the Science Building."
  %[4]s alert release

Ctrl-C stops the demo and deletes its data.

`, d.settings.URL, len(d.people), token, programCommand())
	return err
}

// programCommand returns the command that started this program, for use in examples.
func programCommand() string {
	if strings.Contains(os.Args[0], "go-build") {
		return "go run ./cmd/tocsin"
	}
	return os.Args[0]
}
