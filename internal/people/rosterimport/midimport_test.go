package rosterimport_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"testing"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/sim/smtpsim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

// generatePeople returns people at the main site, whose emails all start with a prefix.
func generatePeople(prefix string, size int) []contacts.Person {
	people := make([]contacts.Person, size)
	for i := range people {
		people[i] = sitetest.Person(fmt.Sprint("p", i), i%10_000, []string{"main", "science", "library"}[i%3])
		people[i].Emails = []string{fmt.Sprint(prefix, i, "@example.edu")}
	}
	return people
}

const importerRole = "TOCSIN_TEST_IMPORTER"

// TestMain lets the test binary stand in for `tocsin contacts import`, as another process.
func TestMain(m *testing.M) {
	settingsFile := os.Getenv(importerRole)
	if settingsFile == "" {
		os.Exit(m.Run())
	}
	settings, err := config.Load(settingsFile)
	var database *db.DB
	if err == nil {
		database, err = db.Open(context.Background(), settings.Database)
	}
	if err == nil {
		// It prints a line after each batch, and continues when it reads a byte or its input ends.
		err = importNext(database, settings, func() {
			fmt.Println("slice")
			_, _ = os.Stdin.Read(make([]byte, 1))
		})
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func nextFile(settings *config.Config) string { return settings.Resolve("next.csv") }

func importNext(database *db.DB, settings *config.Config, afterSlice func()) error {
	job := directory.Import{DB: database, Clock: clock.System{}, Sync: true, Force: true}
	job.OnProgress = func(float64) { afterSlice() }
	_, err := job.RunFile(context.Background(), auth.Operator("registrar"), nextFile(settings), settings.ReadOptions())
	return err
}

// An importer imports the next file, calling afterSlice as it goes. With none, it runs at full speed.
type importer func(s *sitetest.Site, afterSlice func()) error

func inTheDaemon(s *sitetest.Site, afterSlice func()) error {
	if afterSlice == nil {
		afterSlice = func() {}
	}
	return importNext(s.DB, s.Config, afterSlice)
}

func inAnotherProcess(s *sitetest.Site, afterSlice func()) error {
	command := exec.CommandContext(s.Context(), os.Args[0])
	command.Env, command.Stderr = append(os.Environ(), importerRole+"="+s.SettingsFile), os.Stderr
	if afterSlice == nil {
		return command.Run()
	}
	goOn, inErr := command.StdinPipe()
	progress, outErr := command.StdoutPipe()
	if err := errors.Join(inErr, outErr, command.Start()); err != nil {
		return err
	}
	for lines := bufio.NewScanner(progress); lines.Scan(); {
		afterSlice()
		_, _ = io.WriteString(goOn, "\n") // Wait reports its death
	}
	return command.Wait()
}

var importers = map[string]importer{"same process": inTheDaemon, "another process": inAnotherProcess}

func TestAnAlertMidImportSeesTheOldRosterOrTheNew(t *testing.T) {
	for name, run := range importers {
		t.Run(name, func(t *testing.T) {
			s, _ := start(t, sitetest.Options{People: generatePeople("old", 520)})
			s.Must(os.WriteFile(nextFile(s.Config), []byte(fileOf(s, generatePeople("new", 540)[10:]...)), 0o600))
			dispatch, issued := s.As(auth.Dispatch), 0
			issue := func() {
				issued++
				dispatch.Issue(fmt.Sprintf(`{"action": "secure", "zones": [%q], "channels": ["email"]}`,
					[]string{"science", "library"}[issued%2]))
			}
			// The relay is held so that the alerts are listed, which is all that matters here, and not sent.
			defer s.Relay.Hold(smtpsim.BeforeAccepting).Release()
			written := 0
			s.Must(run(s, func() {
				if written++; written == 2 {
					issue()
				}
			}))
			issue()

			type listed struct{ Old, New int }
			s.WaitUntil("both are listed", func() bool {
				listing, err := outbox.AnyListing(s.DB)
				s.Must(err)
				return !listing
			})
			alerts, err := db.All[listed](s.DB, `
				SELECT COUNT(*) FILTER (WHERE address LIKE 'old%'), COUNT(*) FILTER (WHERE address LIKE 'new%')
				FROM alerts JOIN alert_messages ON alert_id = alerts.id JOIN deliveries USING (message_id)
				WHERE kind = 'original' -- the new people are sent a copy afterward
				GROUP BY alerts.id ORDER BY alerts.id`)
			s.Must(err)
			expect(t, "who is listed", fmt.Sprint(alerts), fmt.Sprint([]listed{{520, 0}, {0, 530}}))
		})
	}
}

// BenchmarkAlertMidImport issues one alert after another while all of 100,000 people are being changed, and times
// each from the request to its first text at the carrier. They go to a small site, so that each is soon over.
// The limit is 250 ms.
func BenchmarkAlertMidImport(b *testing.B) {
	for _, name := range slices.Sorted(maps.Keys(importers)) {
		b.Run(name, func(b *testing.B) {
			roster := func(prefix string) []contacts.Person {
				people := generatePeople(prefix, 100_000)
				for i := range 64 {
					people[i].Zones = []string{"valley"}
				}
				return people
			}
			s := sitetest.Start(b, sitetest.Options{People: roster("old")})
			director := s.As(auth.Director)
			var starts []time.Duration
			for b.Loop() {
				s.Must(os.WriteFile(nextFile(s.Config), []byte(fileOf(s, roster(fmt.Sprint("new", len(starts), "."))...)), 0o600))
				imported := make(chan error, 1)
				go func() { imported <- importers[name](s, nil) }()
				for len(imported) == 0 {
					starts = append(starts, timeAlert(s, director))
				}
				s.Must(<-imported)
			}
			slices.Sort(starts)
			b.ReportMetric(float64(len(starts)), "alerts")
			b.ReportMetric(starts[len(starts)/2].Seconds()*1000, "median-ms")
			b.ReportMetric(starts[len(starts)-1].Seconds()*1000, "worst-ms")
		})
	}
}

func timeAlert(s *sitetest.Site, director sitetest.Client) time.Duration {
	had, asked := len(s.Carrier.Texts()), time.Now()
	alert := director.Issue(`{"action": "secure", "zones": ["valley"], "channels": ["sms"]}`)
	s.Must(s.Carrier.WaitTexts(s.Context(), had+1))
	took := time.Since(asked)
	director.Post(alert+"/release", `{}`).Expect(http.StatusOK)
	s.Advance(time.Minute)
	return took
}
