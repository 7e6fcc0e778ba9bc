package db

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

func TestOnlyDurableChangesAreSynced(t *testing.T) {
	read := func(tx *Tx) error {
		_, err := LastID(tx, "test")
		return err
	}
	cases := []struct {
		name  string
		class Class
		work  func(*Tx) error
		syncs int
	}{
		{"a decision", Decision, increment, 1},
		{"a durable write", Durable, increment, 1},
		{"progress", Progress, increment, 0},
		{"a batch of a long job", Bulk, increment, 0},
		{"a durable write that changes nothing", Durable, read, 0},
	}
	database := open(t, tempPath(t))
	syncs, sync := 0, syncerOf(database).sync
	syncerOf(database).sync = func() error {
		syncs++
		return sync()
	}
	for _, c := range cases {
		syncs = 0
		must(t, database.Write(t.Context(), c.class, c.work))
		if syncs != c.syncs {
			t.Errorf("%s was answered after %d syncs, want %d", c.name, syncs, c.syncs)
		}
	}
}

func TestASlowSyncHoldsUpOnlyWhatMustBeDurable(t *testing.T) {
	database := open(t, tempPath(t))
	syncing, disk := make(chan struct{}), make(chan error)
	syncerOf(database).sync = func() error {
		close(syncing)
		return <-disk
	}
	decided := make(chan error, 1)
	go func() { decided <- database.Write(t.Context(), Decision, increment) }()
	<-syncing
	must(t, database.Write(t.Context(), Progress, increment))
	if len(decided) > 0 {
		t.Fatal("the decision was answered before the disk had it")
	}

	disk <- syscall.EIO
	if err := <-decided; !errors.Is(err, ErrUnsynced) || !errors.Is(err, syscall.EIO) {
		t.Errorf("a failed sync gave %v", err)
	}
	expectCount(t, database, 2)
}

func TestTheLogIsFoundThroughALink(t *testing.T) {
	path, link := tempPath(t), filepath.Join(t.TempDir(), "link.db")
	must(t, os.WriteFile(path, nil, 0o600))
	must(t, os.Symlink(path, link))
	must(t, open(t, link).Write(t.Context(), Durable, increment))
}

func syncerOf(database *DB) *syncer {
	return database.writer.session.(*sqliteSession).syncer
}
