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
	// After copyEvery rows, copying rests for copyRest, so that a busy lane's rows
	// share a commit. The rest is real time, since it is about the machine and not the rules.
	copyEvery = 32
	copyRest  = 20 * time.Millisecond
	// maxChalked is how far the database may fall behind before sending waits for it.
	maxChalked = 4096
)

// A success is a delivery that its provider took. Its JSON is the slate's format.
type success struct {
	ID         DeliveryID `json:"id"`
	ProviderID string     `json:"provider_id"`
	AtMillis   int64      `json:"at"`
}

// A slate notes successes in a plain file until the database has them. A lane
// may not reuse a place until its outcome would survive kill -9. A line in a
// file does that for a fiftieth of the cost of a commit, and waits for no other write.
//
// It has two sides, so that one can be wiped while the other is written on.
type slate struct {
	bell clock.Wakeup

	mu          sync.Mutex
	front, back *os.File // nil while the slate is not in use
	written     int64    // on the front
	chalked     []success
}

func slateFiles(path string) [2]string { return [2]string{path + "-0", path + "-1"} }

// readSlate returns what the last run left. A line that was cut short is an outcome that was never recorded.
func readSlate(path string) ([]success, error) {
	var all []success
	for _, name := range slateFiles(path) {
		content, err := os.ReadFile(name)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, fmt.Errorf("%w (check who may read it)", err)
		}
		for line := range bytes.Lines(content) {
			var one success
			if json.Unmarshal(line, &one) == nil {
				all = append(all, one)
			}
		}
	}
	return all, nil
}

// open wipes the slate and puts it to use.
func (s *slate) open(path string) error {
	names := slateFiles(path)
	front, err := os.OpenFile(names[0], os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	back, err := os.OpenFile(names[1], os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return errors.Join(err, front.Close())
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.front, s.back, s.written, s.chalked = front, back, 0, nil
	return nil
}

// chalk reports false if the successes must go to the database instead.
func (s *slate) chalk(successes []success) bool {
	var lines bytes.Buffer
	encoder := json.NewEncoder(&lines)
	for i := range successes {
		if encoder.Encode(&successes[i]) != nil {
			return false
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.front == nil || len(s.chalked) >= maxChalked {
		return false
	}
	if _, err := s.front.WriteAt(lines.Bytes(), s.written); err != nil {
		return false
	}
	s.written += int64(lines.Len())
	s.chalked = append(s.chalked, successes...)
	s.bell.Notify()
	return true
}

// turn returns what was on the front, which becomes the back.
func (s *slate) turn() []success {
	s.mu.Lock()
	defer s.mu.Unlock()
	chalked := s.chalked
	if len(chalked) > 0 {
		s.front, s.back, s.written, s.chalked = s.back, s.front, 0, nil
	}
	return chalked
}

// close leaves the files behind only if they hold something for the next run.
func (s *slate) close(copied bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, side := range []*os.File{s.front, s.back} {
		side.Close()
		if copied {
			os.Remove(side.Name())
		}
	}
	s.front, s.back = nil, nil
}

// copySlate moves successes into the database until ctx ends and none is left.
func (o *Outbox) copySlate(ctx context.Context) {
	for sinceRest := 0; ; {
		ending := ctx.Err() != nil
		successes := o.slate.turn()
		if len(successes) == 0 && !ending {
			o.slate.bell.Wait(ctx, o.Clock, time.Time{})
			continue
		}
		if copied := o.copyBack(ctx, successes); ending || !copied {
			o.slate.close(copied)
			return
		}
		if sinceRest += len(successes); sinceRest >= copyEvery {
			sinceRest = 0
			_ = clock.SleepUntil(ctx, clock.System{}, time.Now().Add(copyRest)) // the next round sees that ctx has ended
		}
	}
}

// copyBack keeps trying until the back of the slate is stored and wiped, or ctx ends.
func (o *Outbox) copyBack(ctx context.Context, successes []success) bool {
	for {
		err := o.DB.Write(context.WithoutCancel(ctx), db.Progress, func(tx *db.Tx) error {
			tx.Signal(moreToSend) // a newer message may have been waiting for these
			return markSent(tx, successes)
		})
		if err == nil {
			err = o.slate.back.Truncate(0)
		}
		if err == nil {
			return true
		}
		o.Log.Error("cannot record what was sent, so sending will wait", "error", err)
		if clock.SleepUntil(ctx, o.Clock, o.Clock.Now().Add(choreRetry)) != nil {
			return false
		}
	}
}
