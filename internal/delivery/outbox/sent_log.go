package outbox

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
)

const (
	// After flushBatchSize rows, flushing pauses for flushPause, so that a busy channel's rows share
	// a commit. The pause uses real time, not the injected clock, since it depends on the machine.
	flushBatchSize = 32
	flushPause     = 20 * time.Millisecond
	// maxPending is how far the database may fall behind before sending waits for it.
	maxPending = 4096
)

// A success is a delivery that its provider accepted. Its JSON is the format of the sent log.
type success struct {
	ID         DeliveryID `json:"id"`
	ProviderID string     `json:"provider_id"`
	AtMillis   int64      `json:"at"`
}

// A sentLog records sent deliveries in a plain file until the database has them. A channel
// worker may not reuse a send slot until its outcome would survive kill -9. Appending a line
// does that for a fiftieth of the cost of a commit, and waits for no other write.
//
// It alternates between two files, so that one can be truncated while the other is written.
type sentLog struct {
	wakeup clock.Wakeup

	mu              sync.Mutex
	active, standby *os.File // nil while the log is closed
	written         int64    // bytes in the active file
	pending         []success
}

func sentLogFiles(path string) [2]string { return [2]string{path + "-0", path + "-1"} }

// CheckSentLog returns an error if a file of the sent log exists, but cannot be both read and written.
func CheckSentLog(path string) (err error) {
	for _, name := range sentLogFiles(path) {
		if file, openErr := os.OpenFile(name, os.O_RDWR, 0); openErr == nil {
			file.Close()
		} else if !errors.Is(openErr, fs.ErrNotExist) {
			err = errors.Join(err, fmt.Errorf("the sent log cannot be used: %w: give it to the daemon's user, or delete it", openErr))
		}
	}
	return err
}

// readSentLog returns what the last run left, even with an error. A truncated line is an outcome that was never recorded.
func readSentLog(path string) (all []success, err error) {
	for _, name := range sentLogFiles(path) {
		content, readErr := os.ReadFile(name)
		if !errors.Is(readErr, fs.ErrNotExist) {
			err = errors.Join(err, readErr)
		}
		for line := range bytes.Lines(content) {
			var one success
			if json.Unmarshal(line, &one) == nil {
				all = append(all, one)
			}
		}
	}
	return all, err
}

// open truncates both files and starts logging.
func (l *sentLog) open(path string) error {
	names := sentLogFiles(path)
	active, err := os.OpenFile(names[0], os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	standby, err := os.OpenFile(names[1], os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return errors.Join(err, active.Close())
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.active, l.standby, l.written, l.pending = active, standby, 0, nil
	return nil
}

// append logs sent deliveries. It returns false if the log is full, closed or unwritable,
// and the caller must then write them to the database.
func (l *sentLog) append(successes []success) bool {
	var lines bytes.Buffer
	encoder := json.NewEncoder(&lines)
	for i := range successes {
		if encoder.Encode(&successes[i]) != nil {
			return false
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.active == nil || len(l.pending) >= maxPending {
		return false
	}
	if _, err := l.active.WriteAt(lines.Bytes(), l.written); err != nil {
		return false
	}
	l.written += int64(lines.Len())
	l.pending = append(l.pending, successes...)
	l.wakeup.Notify()
	return true
}

// rotate swaps the files, and returns the entries of the one that was active.
func (l *sentLog) rotate() []success {
	l.mu.Lock()
	defer l.mu.Unlock()
	pending := l.pending
	if len(pending) > 0 {
		l.active, l.standby, l.written, l.pending = l.standby, l.active, 0, nil
	}
	return pending
}

// close leaves the files behind only if they hold something for the next run.
func (l *sentLog) close(flushed bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, file := range []*os.File{l.active, l.standby} {
		file.Close()
		if flushed {
			os.Remove(file.Name())
		}
	}
	l.active, l.standby = nil, nil
}

// flushSentLog moves logged deliveries into the database until ctx ends and none is left.
func (o *Outbox) flushSentLog(ctx context.Context) {
	for sincePause := 0; ; {
		ending := ctx.Err() != nil
		successes := o.sentLog.rotate()
		if len(successes) == 0 && !ending {
			o.sentLog.wakeup.Wait(ctx, o.Clock, time.Time{})
			continue
		}
		if flushed := o.flushStandby(ctx, successes); ending || !flushed {
			o.sentLog.close(flushed)
			return
		}
		if sincePause += len(successes); sincePause >= flushBatchSize {
			sincePause = 0
			_ = clock.SleepUntil(ctx, clock.System{}, time.Now().Add(flushPause)) // the next round sees that ctx has ended
		}
	}
}

// flushStandby retries until the standby file's entries are stored and the file is truncated, or ctx ends.
func (o *Outbox) flushStandby(ctx context.Context, successes []success) bool {
	for {
		err := o.DB.Write(context.WithoutCancel(ctx), db.Progress, func(tx *db.Tx) error {
			tx.Signal(moreToSend) // a newer message may have been waiting for these
			return markSent(tx, successes)
		})
		if err == nil {
			err = o.sentLog.standby.Truncate(0)
		}
		if err == nil {
			return true
		}
		o.Log.Error("cannot record what was sent, so sending will wait", "error", err)
		if clock.SleepUntil(ctx, o.Clock, o.Clock.Now().Add(retryDelay)) != nil {
			return false
		}
	}
}
