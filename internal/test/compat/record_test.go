package compat

import (
	"encoding/json"
	"flag"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/test/testenv"
)

var (
	recordVersion = flag.String("record", "", "write testdata/`VERSION` from the checkout that -source names")
	recordSource  = flag.String("source", testenv.Root(), "the `FOLDER` of a checkout of the release to record")
)

// TestRecord runs a release's own program, on the real clock, and keeps what it writes.
func TestRecord(t *testing.T) {
	if *recordVersion == "" {
		t.Skip("this runs only with -record VERSION")
	}
	source, err := filepath.Abs(*recordSource)
	must(t, err)
	folder := filepath.Join("testdata", *recordVersion)
	if err := os.Mkdir(folder, 0o755); err != nil {
		t.Fatalf("%v: a recorded release is never changed", err)
	}
	t.Cleanup(func() {
		if t.Failed() || t.Skipped() {
			os.RemoveAll(folder)
		}
	})
	released, err := build(source, filepath.Join(t.TempDir(), "tocsin"))
	must(t, err)

	r := release{t, folder}
	r.writeLines("commit.txt", []string{mustOutput(t, commandIn(source, "git", "rev-parse", "HEAD"))})
	r.write(siteTemplate, readFile(t, filepath.Join("testdata", siteTemplate)))
	recordFixture(r, released, sqlite)
	recordFixture(r, released, postgres)
	recordHTTP(r, released)
	recordSettings(r, source)
	recordPackages(r, source)
	r.writeLines(commandsFile, listCommands(t, released))
	r.writeLines(migrationsFile, listMigrations(t, source))
}

// A recorder uses a site from the outside, and fills in its manifest.
type recorder struct {
	*site
	manifest
	program  program
	address  string
	database database
	// pio is a token whose drafts need approval.
	pio string
	// keyed is every request so far that had an Idempotency-Key.
	keyed []request
}

func recordFixture(r release, p program, e engine) {
	s := newSite(r.T)
	rec := &recorder{site: s, program: p, address: e.newDatabase(s)}
	if e == postgres {
		// Each test waits out the lease that the killed daemon held, which is in proportion to this.
		rec.address = testenv.WithPatience(rec.address, 5*time.Second)
	}
	s.configure(string(r.read(siteTemplate)), rec.address)
	rec.setUp()

	// The first run ends cleanly, which leaves the history in the main file and the rest in a short WAL.
	first := s.serve(p)
	rec.database = openDatabase(r.T, rec.address)
	rec.makeHistory()
	must(r.T, rec.database.Close())
	must(r.T, first.Process.Signal(os.Interrupt))
	must(r.T, first.Wait())

	second := s.serve(p)
	rec.database = openDatabase(r.T, rec.address)
	rec.openCallout()
	rec.Roster = p.run(r.T, s.folder, "contacts", "export")
	p.run(r.T, s.folder, "backup", "backup.db")
	r.write(e.file(backupFile), readFile(r.T, filepath.Join(s.folder, "backup.db")))
	rec.killInMidSend(second, e)
	rec.saveDatabase(r, e)

	encoded, err := json.Marshal(rec.manifest)
	must(r.T, err)
	r.write(e.file(manifestFile), encoded)
	for _, table := range rec.database.tables() {
		if len(rec.database.column(`SELECT 1 FROM `+table+` LIMIT 1`)) == 0 {
			r.Logf("on %s, the history leaves the table %s empty", e, table)
		}
	}
}
