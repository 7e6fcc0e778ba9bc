package compat

import (
	"slices"
	"testing"
	"time"
)

var (
	// A restore signs everybody out and stops following webhooks. A database keeps its own record of migrations.
	notRestored = []string{"sessions", "webhook_posts", "goose_db_version"}
	// A restore ends what was under way, by today's date, and skips ids. These tables keep their rows, but not each value.
	changedByRestore = []string{
		"counters", "messages", "alerts", "alarms", "callouts", "drafts", "offers", "drills", "recurring_drills", "drill_marks",
	}
)

func TestAReleasedBackupRestores(t *testing.T) {
	tocsin := currentProgram(t)
	eachFixture(t, func(f fixture) {
		s, address := f.emptySite()
		backup := f.read(f.engine.file(backupFile))
		tocsin.run(f.T, s.folder, "restore", writeFile(f.T, f.TempDir(), "backup.db", backup))
		tocsin.run(f.T, s.folder, "records", "verify")
		f.expectRoster(tocsin.run(f.T, s.folder, "contacts", "export"))

		before, after := openDatabase(f.T, writeFile(f.T, f.TempDir(), "backup.db", backup)), openDatabase(f.T, address)
		_, err := before.Exec(`DELETE FROM counters WHERE name = 'backup made at'`)
		must(f.T, err)
		for _, table := range before.tables() {
			columns := before.columnsOf(table)
			if slices.Contains(changedByRestore, table) {
				columns = columns[:1]
			}
			if !slices.Contains(notRestored, table) {
				expectRowsKept(f.T, before, after, table, columns)
			}
		}

		s.startAt(time.Now()) // the clock that the restore used
		f.expectSignIn(s)
		s.succeed(request{Path: f.Callout.Path, Token: f.Token})
	})
}
