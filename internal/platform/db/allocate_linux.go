package db

import (
	"os"
	"syscall"
)

// allocate gives a file disk space up to size, without changing its content or length.
func allocate(file *os.File, size int64) error {
	const keepSize = 0x1 // FALLOC_FL_KEEP_SIZE
	for {
		if err := syscall.Fallocate(int(file.Fd()), keepSize, 0, size); err != syscall.EINTR { //nolint:errorlint // it is a bare errno
			return err
		}
	}
}
