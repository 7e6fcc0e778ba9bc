package db

import (
	"errors"
	"fmt"
	"os"
)

// ErrUnsynced means that a write took effect, but that a power failure may still undo it.
var ErrUnsynced = errors.New("this was done, but the disk did not confirm that it is stored: check the server's disk")

// A syncer makes SQLite's commits durable in the background. Otherwise each sync would block the
// writer, and with it every channel. One sync of the write-ahead log covers every commit before it.
//
// A commit can be read before it is durable. Nothing is sent because of such a read, since a
// claim is a durable write too, and comes later in the log.
type syncer struct {
	sync    func() error
	pending chan pendingSync
	stopped chan struct{}
}

// A pendingSync holds committed writes whose callers are waiting for the disk.
type pendingSync struct {
	writes []*writeRequest
	// changed is false if they only read. What they read may not be durable yet, so they still wait for earlier syncs.
	changed bool
}

// startSyncer takes the database's path as SQLite reports it, with links followed.
func startSyncer(path string) *syncer {
	s := &syncer{pending: make(chan pendingSync, maxGroup), stopped: make(chan struct{})}
	s.sync = func() error { return syncLog(path + "-wal") }
	go s.run()
	return s
}

func (s *syncer) run() {
	defer close(s.stopped)
	for all := range s.pending {
		for range len(s.pending) {
			next := <-s.pending
			all = pendingSync{writes: append(all.writes, next.writes...), changed: all.changed || next.changed}
		}
		var err error
		if all.changed {
			err = s.sync()
		}
		for _, request := range all.writes {
			if request.err == nil && err != nil {
				request.err = fmt.Errorf("%w (%w)", ErrUnsynced, err)
			}
			close(request.done)
		}
	}
}

// syncLog may open and close the log freely: SQLite keeps its locks on the other two files.
func syncLog(path string) error {
	log, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	return errors.Join(log.Sync(), log.Close())
}

func (s *syncer) close() {
	close(s.pending)
	<-s.stopped
}
