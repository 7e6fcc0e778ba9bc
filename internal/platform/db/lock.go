package db

import (
	"errors"
	"fmt"
	"os"
	"syscall"
)

// These locks are never taken on the database file itself: closing any
// descriptor for it would drop the locks that SQLite holds there.

// LockLeader makes this process the only one that may send from the SQLite database at path. Two
// leaders would each mistake the other's claims for those left by a crash, and send them again.
func LockLeader(path string) (unlock func(), err error) {
	file, err := os.OpenFile(path+".lock", os.O_CREATE|os.O_RDONLY, 0o600)
	if err != nil {
		return nil, fmt.Errorf("cannot lock the database: %w (check that its folder exists and is writable)", err)
	}
	unlock, err = lock(file, syscall.LOCK_EX|syscall.LOCK_NB)
	if errors.Is(err, syscall.EWOULDBLOCK) {
		return nil, fmt.Errorf("another Tocsin daemon is using %s: stop it first, or give this one its own database", path)
	}
	return unlock, err
}

func lockFolder(path string) (unlock func(), err error) {
	folder, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	return lock(folder, syscall.LOCK_EX)
}

func lock(file *os.File, how int) (unlock func(), err error) {
	if err := syscall.Flock(int(file.Fd()), how); err != nil {
		file.Close()
		return nil, err
	}
	return func() { file.Close() }, nil
}
