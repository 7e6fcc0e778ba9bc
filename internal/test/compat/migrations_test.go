package compat

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/test/testenv"
)

const migrationsFile = "migrations.txt"

func TestReleasedMigrationsAreNotEdited(t *testing.T) {
	current := listMigrations(t, testenv.Root())
	eachRelease(t, func(r release) {
		released := r.readLines(migrationsFile)
		expectKept(r.T, released, current)
		// A site that is past a number never runs a migration that is added below it.
		last, _, _ := strings.Cut(slices.Max(released), "_")
		for _, line := range current {
			name, _, _ := strings.Cut(line, " ")
			wasReleased := slices.ContainsFunc(released, func(old string) bool { return strings.HasPrefix(old, name+" ") })
			if number, _, _ := strings.Cut(name, "_"); number <= last && !wasReleased {
				r.Errorf("%s is new, so its number must be above %s", name, last)
			}
		}
	})
}

// listMigrations returns each migration's name and SHA-256. It searches, since the folder has moved between releases.
func listMigrations(t *testing.T, source string) (lines []string) {
	t.Helper()
	must(t, filepath.WalkDir(filepath.Join(source, "internal"), func(path string, entry fs.DirEntry, err error) error {
		if err == nil && filepath.Base(filepath.Dir(path)) == "migrations" && filepath.Ext(path) == ".sql" {
			lines = append(lines, fmt.Sprintf("%s %x", entry.Name(), sha256.Sum256(readFile(t, path))))
		}
		return err
	}))
	return lines
}
