package compat

import (
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/test/testenv"
)

// An engine is a kind of database. Each has a folder in a release.
type engine string

const (
	sqlite   engine = "sqlite"
	postgres engine = "postgres"
)

const (
	sqliteFile   = "tocsin.db"
	dumpFile     = "dump.sql.gz"
	backupFile   = "backup.gz"
	manifestFile = "manifest.json.gz"
)

// sqliteSuffixes name the files that kill -9 leaves.
var sqliteSuffixes = []string{"", "-wal", "-shm", "-sent-0", "-sent-1"}

// A manifest is what the outside world knew of a site when its daemon was killed.
type manifest struct {
	KilledAt time.Time `json:"killed_at"`
	// Token is a director's, and SignIn is an admin's sign-in form.
	Token  string  `json:"token"`
	SignIn request `json:"sign_in"`
	// Roster is the output of `tocsin contacts export`.
	Roster string `json:"roster"`
	// Reads are GETs, and Retries are repeats of each request that had an Idempotency-Key.
	Reads   []exchange  `json:"reads"`
	Retries []exchange  `json:"retries"`
	Links   []link      `json:"links"`
	Alert   unsentAlert `json:"alert"`
	Callout openCallout `json:"callout"`
}

// An exchange is an API request, and the release's answer.
type exchange struct {
	request
	Status int             `json:"status"`
	Answer json.RawMessage `json:"answer"`
}

// A link is a page that somebody was given access to, and some words that it shows.
type link struct {
	request
	Words string `json:"words"`
}

// An unsentAlert is the one that was being sent.
type unsentAlert struct {
	Path  string `json:"path"`
	Words string `json:"words"`
	// Waiting holds the phone numbers and email addresses that had not received it.
	Waiting []string `json:"waiting"`
	// Acknowledge presses the button behind a link in an email that had been received.
	Acknowledge request `json:"acknowledge"`
}

// An openCallout has two lines that are waiting for an answer.
type openCallout struct {
	Path  string `json:"path"`
	Words string `json:"words"`
	// Contact, at Phone, has been asked to take Position.
	Position string `json:"position"`
	Contact  string `json:"contact"`
	Phone    string `json:"phone"`
	// NextPhone is asked once the other line has waited for StepTimeout.
	NextPhone   string        `json:"next_phone"`
	StepTimeout time.Duration `json:"step_timeout"`
}

// A fixture is a site that one release left on one engine.
type fixture struct {
	release
	engine engine
	manifest
}

func eachFixture(t *testing.T, check func(fixture)) {
	eachRelease(t, func(r release) {
		for _, e := range []engine{sqlite, postgres} {
			r.Run(string(e), func(t *testing.T) {
				f := fixture{release: release{t, r.folder}, engine: e}
				f.manifest = decode[manifest](t, f.read(e.file(manifestFile)))
				check(f)
			})
		}
	})
}

func (e engine) file(name string) string { return string(e) + "/" + name }

// newDatabase returns the address of an empty database for a site.
func (e engine) newDatabase(s *site) string {
	s.t.Helper()
	if e == postgres {
		return testenv.PostgresDatabase(s.t)
	}
	return filepath.Join(s.folder, sqliteFile)
}

// emptySite returns a site with the release's settings, and the address of its empty database.
func (f fixture) emptySite() (*site, string) {
	f.Helper()
	s := newSite(f.T)
	address := f.engine.newDatabase(s)
	s.configure(string(f.read(siteTemplate)), address)
	return s, address
}

// killedSite is emptySite with the database as the release left it.
func (f fixture) killedSite() (*site, string) {
	f.Helper()
	s, address := f.emptySite()
	if f.engine == postgres {
		_, err := openDatabase(f.T, address).Exec(string(f.read(postgres.file(dumpFile))))
		must(f.T, err)
		return s, address
	}
	for _, name := range f.list(string(sqlite)) {
		if strings.HasPrefix(name, sqliteFile) {
			writeFile(f.T, s.folder, strings.TrimSuffix(name, ".gz"), f.read(sqlite.file(name)))
		}
	}
	return s, address
}
