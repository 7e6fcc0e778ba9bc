package setup

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
)

// LeaveToOwner gives the database, and the files named after it, to the owner of their folder.
// Otherwise a command run with sudo could leave a file that stops the daemon from starting.
func LeaveToOwner(database string) error {
	if os.Geteuid() != 0 || !filepath.IsAbs(database) {
		return nil
	}
	folder := filepath.Dir(database)
	info, err := os.Stat(folder)
	if err != nil || ownerOf(info).Uid == 0 {
		return nil //nolint:nilerr // with no folder, nothing was made in it
	}
	owner := ownerOf(info)
	entries, err := os.ReadDir(folder)
	for _, entry := range entries {
		file, gone := entry.Info()
		if gone != nil || !strings.HasPrefix(entry.Name(), filepath.Base(database)) {
			continue
		}
		// A second link may be to a file that is rightly root's.
		if err == nil && file.Mode().IsRegular() && ownerOf(file).Uid == 0 && ownerOf(file).Nlink == 1 {
			err = os.Lchown(filepath.Join(folder, entry.Name()), int(owner.Uid), int(owner.Gid))
		}
	}
	if err != nil {
		return fmt.Errorf("%w: give the files in %s to its owner, or the daemon may not start", err, folder)
	}
	return nil
}

func ownerOf(file fs.FileInfo) *syscall.Stat_t {
	return file.Sys().(*syscall.Stat_t)
}
