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

// ErrFull marks a write that failed for lack of room. Its words are fit to show to anybody on the staff.
var ErrFull = errors.New("the database's disk is full, so nothing can be recorded or sent until IT frees some space")

// fullFor is longer than any worker waits to try a write again. A write that
// succeeds shows nothing, since it may have changed nothing. It is real time, being about the machine.
const fullFor = 6 * time.Second

// fullness remembers when a write last found no room.
type fullness struct {
	at atomic.Pointer[time.Time]
}

// note returns a write's error, marked with ErrFull if that is its cause.
func (f *fullness) note(err error) error {
	if err == nil || !meansFull(err) {
		return err
	}
	f.at.Store(new(time.Now()))
	return fmt.Errorf("%w (%w)", ErrFull, err)
}

// Full reports whether this process has just found the disk full.
func (d *DB) Full() bool {
	at := d.fullness.at.Load()
	return at != nil && time.Since(*at) < fullFor
}

func meansFull(err error) bool {
	const postgresDiskFull = "53100"
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		return refusal.Code == postgresDiskFull
	}
	if failure, ok := errors.AsType[sqlite3.Error](err); ok {
		if failure.Code == sqlite3.ErrFull {
			return true
		}
		err = failure.SystemErrno
	}
	return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) || errors.Is(err, syscall.EFBIG)
}
