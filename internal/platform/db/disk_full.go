package db

import (
	"errors"
	"fmt"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/mattn/go-sqlite3"
)

// ErrDiskFull marks a write that failed because the disk is full. Its text is safe to show to any staff member.
var ErrDiskFull = errors.New("the database's disk is full, so nothing can be recorded or sent until IT frees some space")

// diskFullWindow is longer than any worker's retry delay. A successful write does not clear
// the state, since it may have changed nothing. It uses real time, not the injected clock.
const diskFullWindow = 6 * time.Second

// diskFullState records when a write last failed because the disk was full.
type diskFullState struct {
	at atomic.Pointer[time.Time]
}

// observe returns a write's error, wrapped with the disk-full error if that is its cause.
func (f *diskFullState) observe(err error) error {
	if !isDiskFull(err) {
		return err
	}
	f.at.Store(new(time.Now()))
	return fmt.Errorf("%w (%w)", ErrDiskFull, err)
}

// DiskFull reports whether this process has just found the disk full.
func (d *DB) DiskFull() bool {
	at := d.diskFull.at.Load()
	return at != nil && time.Since(*at) < diskFullWindow
}

func isDiskFull(err error) bool {
	const postgresDiskFull = "53100"
	if err == nil {
		return false
	}
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok {
		return pgErr.Code == postgresDiskFull
	}
	if failure, ok := errors.AsType[sqlite3.Error](err); ok {
		if failure.Code == sqlite3.ErrFull {
			return true
		}
		err = failure.SystemErrno
	}
	return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) || errors.Is(err, syscall.EFBIG)
}
