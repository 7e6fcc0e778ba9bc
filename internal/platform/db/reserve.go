package db

import (
	"crypto/rand"
	"errors"
	"io"
	"os"
	"path/filepath"
	"sync/atomic"
	"syscall"

	"github.com/tocsin/tocsin/internal/platform/usererr"
)

const (
	reserveSuffix = "-reserve"
	mebibyte      = 1 << 20
	// lowSpace is the free space under which the disk counts as full.
	lowSpace = 4 * mebibyte
	// spareSpace is what filling the reserve leaves free, so that doing so never fills the disk.
	spareSpace = 2 * lowSpace
	// pageSize is SQLite's default, and the least that is freed at a time.
	pageSize = 4096
	// openingRoom is enough for the index of the write-ahead log.
	openingRoom = mebibyte / 4
	// walRoom is the most that one transaction is expected to add to the write-ahead log.
	walRoom = 2 * mebibyte
)

// A reserve is a file beside a SQLite database that only holds disk space. When the disk
// is full, the writer frees it a little at a time. Work that can wait is refused by RequireSpace.
type reserve struct {
	// database is the database's path, with links followed.
	database string
	// refused is set once a write has found no room, until the reserve can grow again. A quota shows in no other way.
	refused atomic.Bool
}

// FreeSpace returns the bytes available on the disk that holds a folder.
func FreeSpace(folder string) (int64, error) {
	var disk syscall.Statfs_t
	if err := syscall.Statfs(folder, &disk); err != nil {
		return 0, &os.PathError{Op: "look at", Path: folder, Err: err}
	}
	return int64(disk.Bavail) * int64(disk.Bsize), nil //nolint:unconvert // the types differ between systems
}

func (r *reserve) path() string { return r.database + reserveSuffix }

// hasFree takes free space that cannot be measured to be enough.
func (r *reserve) hasFree(bytes int64) bool {
	free, err := FreeSpace(filepath.Dir(r.database))
	return err != nil || free >= bytes
}

func (r *reserve) diskIsFull() bool { return r.refused.Load() || !r.hasFree(lowSpace) }

func (r *reserve) size() int64 {
	info, err := os.Stat(r.path())
	if err != nil {
		return 0
	}
	return info.Size()
}

// release frees some bytes, and reports whether there were any left.
func (r *reserve) release(bytes int64) bool {
	size := r.size()
	return size > 0 && os.Truncate(r.path(), max(size-bytes, 0)) == nil
}

// releaseToOpen makes room for the index of the write-ahead log, without which SQLite cannot even read.
func (r *reserve) releaseToOpen() {
	if _, err := os.Stat(r.database + "-shm"); err != nil && !r.hasFree(openingRoom) {
		r.release(openingRoom)
	}
}

// growFile calls grow, which takes the file at path to size, and frees space each time that it finds the disk full. It
// starts with just what the file lacks, because whatever filled the disk may take anything more.
func (r *reserve) growFile(path string, size int64, grow func() error) error {
	for extra := int64(0); ; extra = min(2*extra+pageSize, mebibyte) {
		err := grow()
		if !isDiskFull(err) || !r.release(min(max(size-allocatedBytes(path), pageSize), walRoom)+extra) {
			return err
		}
	}
}

func allocatedBytes(path string) int64 {
	const blockSize = 512
	var file syscall.Stat_t
	if syscall.Stat(path, &file) != nil {
		return 0
	}
	return file.Blocks * blockSize
}

// allocateWAL makes sure that the write-ahead log can grow to size.
func (r *reserve) allocateWAL(size int64) error {
	log, err := os.OpenFile(r.database+"-wal", os.O_WRONLY, 0) // which is safe, as in syncLog
	if err != nil {
		return err
	}
	defer log.Close()
	if err = allocate(log, size); errors.Is(err, errors.ErrUnsupported) && !r.hasFree(walRoom) {
		return syscall.ENOSPC
	}
	return err
}

// fill makes the reserve size bytes, or as near as the disk allows.
func (r *reserve) fill(size int64) error {
	free, err := FreeSpace(filepath.Dir(r.database))
	if err != nil || free < spareSpace {
		return err
	}
	held := r.size()
	if size = min(size, held+free-spareSpace); size == held && !r.refused.Load() {
		return nil
	}
	file, err := os.OpenFile(r.path(), os.O_WRONLY|os.O_CREATE, 0o600)
	if err != nil {
		r.refused.Store(isDiskFull(err))
		return err
	}
	defer file.Close()
	// Taking more and giving it back shows that there is room to spare, even under a quota.
	if err = grow(file, held, size+lowSpace/2); err != nil {
		size = min(size, held)
	}
	if err := errors.Join(err, file.Truncate(size)); err != nil {
		return err
	}
	r.refused.Store(false)
	return nil
}

func grow(file *os.File, from, to int64) error {
	err := allocate(file, to)
	if errors.Is(err, errors.ErrUnsupported) { // random bytes, since a disk that compresses would store no zeros
		_, err = io.CopyN(io.NewOffsetWriter(file, from), rand.Reader, to-from)
	} else if err == nil {
		err = file.Truncate(to) // so that the next call, which shortens it, frees the space
	}
	return err
}

// ReserveState describes a SQLite database's disk reserve.
type ReserveState struct {
	// InUse is set while the disk is full, so that writes depend on the reserve.
	InUse bool
	Bytes int64
}

// Reserve returns the state of the disk reserve. PostgreSQL has none.
func (d *DB) Reserve() ReserveState {
	if d.reserve == nil {
		return ReserveState{}
	}
	return ReserveState{InUse: d.reserve.diskIsFull(), Bytes: d.reserve.size()}
}

// FillReserve sets aside bytes for when the disk is full, or as many as there is room for. On PostgreSQL it does nothing.
func (d *DB) FillReserve(bytes int64) error {
	if d.reserve == nil {
		return nil
	}
	if err := d.reserve.fill(bytes); !isDiskFull(err) {
		return err
	}
	return nil
}

// RequireSpace refuses work that can wait, unless the disk has room for its bytes without the reserve.
func (d *DB) RequireSpace(bytes int64) error {
	if d.reserve == nil || !d.reserve.refused.Load() && d.reserve.hasFree(lowSpace+bytes) {
		return nil
	}
	return usererr.DiskFull.Errorf("Tocsin did NOT carry out this request: the database's disk is full, and what room is left " +
		"is kept for live actions, callouts and replies. Ask IT to free some space.")
}
