package directory

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

const (
	// chunkSize is how many people are written per transaction: a few milliseconds of work.
	chunkSize = 250
	// abandonedAfter is how long an import may be inactive before another may take over.
	abandonedAfter = 15 * time.Second
	// maxKeys is how many address keys wait in memory to be written in order.
	maxKeys = 1 << 21
	// keysPerWrite take about as long to write as a chunk of people.
	keysPerWrite = 6 * chunkSize

	// SQLite does not queue for its write lock, so a daemon in another process gets it only if
	// we pause regularly, for longer than its retry interval.
	yieldEvery, yieldFor = 25 * time.Millisecond, 2 * time.Millisecond
)

// ErrBusy means that the roster cannot be changed because an import is running.
var ErrBusy = usererr.Conflict.Errorf("another import is running: wait for it, or for %s after it was stopped", abandonedAfter)

var errTakenOver = usererr.Conflict.Errorf("this import stalled and another took its place, so it changed nothing: run it again")

// chunkPlaceholders is a SQL list of chunkSize placeholders. See padToChunk.
var chunkPlaceholders = "(?" + strings.Repeat(", ?", chunkSize-1) + ")"

// padToChunk repeats values to fill a chunk, so that one prepared statement serves any number of them.
func padToChunk[T string | ~int64](values []T, more ...any) []any {
	args := make([]any, chunkSize, chunkSize+len(more))
	for i := range args {
		args[i] = values[i%len(values)]
	}
	return append(args, more...)
}

// A staging is the next generation while it is being written. Nothing reads it until it is applied.
type staging struct {
	db       *db.DB
	clock    clock.Clock
	importer string
	old, new Generation
	// lastOldID is the highest id among the versions that were there before.
	lastOldID int64
	lastYield time.Time

	// Staged changes that are not yet written to the cohorts and address_keys tables.
	delta   cohortDelta
	keys    []addressKey
	deleted map[int64]bool
	// erasing is the id of somebody whom apply's last transaction will remove.
	erasing string
	// guardianSizes is countGuardians, run once. It may be called as soon as everybody is staged.
	guardianSizes func() (map[zoneSet]int, error)
}

// stage reserves the next generation, as a copy of the current one.
func stage(ctx context.Context, database *db.DB, c clock.Clock) (*staging, error) {
	if err := database.RequireSpace(0); err != nil {
		return nil, err
	}
	s := &staging{db: database, clock: c, importer: rand.Text(), delta: cohortDelta{}, deleted: map[int64]bool{}}
	s.guardianSizes = sync.OnceValues(s.countGuardians)
	tookOver, err := db.Result(ctx, database, db.Durable, s.reserve)
	if err == nil && tookOver {
		err = s.clear(ctx)
	}
	if err != nil {
		return nil, err
	}
	return s, s.write(ctx, db.Bulk, s.copyCohorts)
}

func (s *staging) reserve(tx *db.Tx) (tookOver bool, err error) {
	if s.old, err = Current(tx); err != nil {
		return false, err
	}
	if s.lastOldID, err = db.LastID(tx, "people"); err != nil {
		return false, err
	}
	s.new = s.old + 1
	touched, tookOver, err := db.Find[time.Time](tx, `SELECT touched_at FROM rosters WHERE generation = ?`, s.new)
	if err != nil {
		return false, err
	}
	now := s.clock.Now()
	if tookOver && now.Sub(touched).Abs() < abandonedAfter {
		return false, ErrBusy
	}
	return tookOver, tx.Exec(`
		INSERT INTO rosters (generation, applied_at, importer, touched_at) VALUES (?, 0, ?, ?)
		ON CONFLICT (generation) DO UPDATE SET importer = excluded.importer, touched_at = excluded.touched_at`,
		s.new, s.importer, now)
}

func (s *staging) copyCohorts(tx *db.Tx) error {
	if err := s.dropCohorts(tx); err != nil {
		return err
	}
	err := tx.Exec(`
		INSERT INTO cohort_devices (generation, zones, language, channel, devices)
		SELECT ?, zones, language, channel, devices FROM cohort_devices WHERE generation = ? AND devices > 0`, s.new, s.old)
	if err != nil {
		return err
	}
	return tx.Exec(`
		INSERT INTO cohorts (generation, zones, language, people, texts, emails, calls)
		SELECT ?, zones, language, people, texts, emails, calls FROM cohorts WHERE generation = ? AND people > 0`, s.new, s.old)
}

func (s *staging) dropCohorts(tx *db.Tx) error {
	if err := tx.Exec(`DELETE FROM guardian_cohorts WHERE generation = ?`, s.new); err != nil {
		return err
	}
	if err := tx.Exec(`DELETE FROM cohort_devices WHERE generation = ?`, s.new); err != nil {
		return err
	}
	return tx.Exec(`DELETE FROM cohorts WHERE generation = ?`, s.new)
}

// write runs work only while this import still owns the generation.
func (s *staging) write(ctx context.Context, class db.Class, work func(*db.Tx) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if time.Since(s.lastYield) > yieldEvery { // real time, since the other process waits in real time
		time.Sleep(yieldFor)
		s.lastYield = time.Now()
	}
	if err := s.db.RequireSpace(0); err != nil {
		return err
	}
	return s.db.Write(ctx, class, func(tx *db.Tx) error {
		owned, err := tx.ExecCount(`UPDATE rosters SET touched_at = ? WHERE generation = ? AND importer = ?`,
			s.clock.Now(), s.new, s.importer)
		if err != nil {
			return err
		}
		if owned == 0 {
			return errTakenOver
		}
		return work(tx)
	})
}

// inChunks calls work for the versions with these ids, one chunk per transaction.
func (s *staging) inChunks(ctx context.Context, ids []int64, work func(*db.Tx, version) error) error {
	for chunk := range slices.Chunk(ids, chunkSize) {
		err := s.write(ctx, db.Bulk, func(tx *db.Tx) error {
			versions, err := db.All[version](tx, selectPeople+`WHERE id IN `+chunkPlaceholders, padToChunk(chunk)...)
			for i := 0; err == nil && i < len(versions); i++ {
				err = work(tx, versions[i])
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *staging) insert(tx *db.Tx, v version) error {
	s.delta.add(v)
	s.keys = append(s.keys, v.keys()...)
	return v.insert(tx)
}

func (s *staging) delete(tx *db.Tx, v version) error {
	s.delta.remove(v)
	if len(s.keys) > 0 {
		s.deleted[v.ID] = true
	}
	if err := v.unindex(tx); err != nil {
		return err
	}
	return tx.Exec(`DELETE FROM people WHERE id = ?`, v.ID)
}

// retire leaves a version out of the new generation. The old one still has it.
func (s *staging) retire(tx *db.Tx, v version) error {
	s.delta.remove(v)
	return v.endAt(tx, s.new)
}

func (s *staging) restore(tx *db.Tx, v version) error {
	s.delta.add(v)
	return v.endAt(tx, endOfTime)
}

var insertKeys = `INSERT INTO address_keys (id) VALUES (?)` + strings.Repeat(", (?)", chunkSize-1) + ` ON CONFLICT DO NOTHING`

func (s *staging) writeKeys(ctx context.Context) error {
	keys := slices.DeleteFunc(s.keys, func(k addressKey) bool { return s.deleted[k.versionID()] })
	slices.Sort(keys)
	for some := range slices.Chunk(keys, keysPerWrite) {
		err := s.write(ctx, db.Bulk, func(tx *db.Tx) error {
			for chunk := range slices.Chunk(some, chunkSize) {
				if err := tx.Exec(insertKeys, padToChunk(chunk)...); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	s.keys = keys[:0]
	return nil
}

// apply makes the new generation the current one, in the same transaction as last.
func (s *staging) apply(ctx context.Context, last func(*db.Tx) error) error {
	// Counting only reads, so it can go on while the keys are written.
	var guardians map[zoneSet]int
	counted := make(chan error)
	go func() {
		var err error
		guardians, err = s.guardianSizes()
		counted <- err
	}()
	keysErr := s.writeKeys(ctx)
	err := cmp.Or(keysErr, <-counted)
	if err == nil {
		err = s.writeGuardianCohorts(ctx, guardians)
	}
	for err == nil && len(s.delta) > 0 {
		err = s.write(ctx, db.Bulk, func(tx *db.Tx) error { return s.delta.flush(tx, s.new) })
	}
	if err != nil {
		return err
	}
	return s.write(ctx, db.Durable, func(tx *db.Tx) error {
		if err := tx.Exec(`UPDATE rosters SET applied_at = ? WHERE generation = ?`, s.clock.Now(), s.new); err != nil {
			return err
		}
		if err := noteChange(tx, changeRow{Generation: s.new}); err != nil {
			return err
		}
		return last(tx)
	})
}

// clear undoes whatever has been staged, by this import or by one that was abandoned.
func (s *staging) clear(ctx context.Context) error {
	s.keys = nil
	staged, err := db.All[int64](s.db, `SELECT id FROM people WHERE since = ? ORDER BY id`, s.new)
	if err != nil {
		return err
	}
	if err := s.inChunks(ctx, staged, s.delete); err != nil {
		return err
	}
	retired, err := db.All[int64](s.db, `SELECT id FROM people WHERE until = ? ORDER BY id`, s.new)
	if err == nil {
		err = s.inChunks(ctx, retired, s.restore)
	}
	clear(s.delta)
	return err
}

// discard undoes the staging and frees the generation for the next import. It returns cause, if there is
// one. If discard fails too, the next import clears what is left, and no alert sees it in the meantime.
func (s *staging) discard(ctx context.Context, cause error) error {
	if errors.Is(cause, errTakenOver) {
		return cause
	}
	ctx = context.WithoutCancel(ctx)
	err := s.clear(ctx)
	if err == nil {
		err = s.write(ctx, db.Durable, func(tx *db.Tx) error {
			return errors.Join(s.dropCohorts(tx), tx.Exec(`DELETE FROM rosters WHERE generation = ?`, s.new))
		})
	}
	if cause != nil {
		return cause
	}
	return err
}
