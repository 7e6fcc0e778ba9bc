package setup

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
)

// ChownToFolderOwner gives the database, and the files named after it, to the owner of their folder.
// Otherwise a command run with sudo could leave a file that stops the daemon from starting.
func ChownToFolderOwner(database string) error {
	if os.Geteuid() != 0 || !filepath.IsAbs(database) {
		return nil
	}
	folder := filepath.Dir(database)
	info, err := os.Stat(folder)
	if err != nil || statOf(info).Uid == 0 {
		return nil //nolint:nilerr // with no folder, nothing was made in it
	}
	owner := statOf(info)
	entries, err := os.ReadDir(folder)
	for _, entry := range entries {
		file, statErr := entry.Info()
		if statErr != nil || !strings.HasPrefix(entry.Name(), filepath.Base(database)) {
			continue
		}
		// Skip hard links, which may point to a file that root should own.
		if err == nil && file.Mode().IsRegular() && statOf(file).Uid == 0 && statOf(file).Nlink == 1 {
			err = os.Lchown(filepath.Join(folder, entry.Name()), int(owner.Uid), int(owner.Gid))
		}
	}
	if err != nil {
		return fmt.Errorf("%w: give the files in %s to its owner, or the daemon may not start", err, folder)
	}
	return nil
}

func statOf(file fs.FileInfo) *syscall.Stat_t {
	return file.Sys().(*syscall.Stat_t)
}
