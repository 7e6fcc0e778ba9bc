package compat

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// A release is a folder of files that one released version wrote.
type release struct {
	*testing.T
	folder string
}

func eachRelease(t *testing.T, check func(release)) {
	folders, err := filepath.Glob("testdata/[0-9]*")
	must(t, err)
	if len(folders) == 0 {
		t.Fatal("testdata has no release")
	}
	for _, folder := range folders {
		t.Run(filepath.Base(folder), func(t *testing.T) {
			folder, err := filepath.Abs(folder)
			must(t, err)
			check(release{t, folder})
		})
	}
}

func (r release) path(name string) string { return filepath.Join(r.folder, name) }

// list returns the names of the files in one of the release's folders.
func (r release) list(folder string) (names []string) {
	r.Helper()
	entries, err := os.ReadDir(r.path(folder))
	must(r.T, err)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	if len(names) == 0 {
		r.Fatalf("%s is empty", folder)
	}
	return names
}

// read returns a file's content, decompressed if its name ends in .gz.
func (r release) read(name string) []byte {
	r.Helper()
	content, err := os.ReadFile(r.path(name))
	must(r.T, err)
	if filepath.Ext(name) != ".gz" {
		return content
	}
	reader, err := gzip.NewReader(bytes.NewReader(content))
	must(r.T, err)
	content, err = io.ReadAll(reader)
	must(r.T, err)
	return content
}

// write is the reverse of read.
func (r release) write(name string, content []byte) {
	r.Helper()
	if filepath.Ext(name) == ".gz" {
		var compressed bytes.Buffer
		writer := gzip.NewWriter(&compressed)
		_, err := writer.Write(content)
		must(r.T, err)
		must(r.T, writer.Close())
		content = compressed.Bytes()
	}
	must(r.T, os.MkdirAll(filepath.Dir(r.path(name)), 0o755))
	must(r.T, os.WriteFile(r.path(name), content, 0o644))
}

func (r release) readLines(name string) []string {
	r.Helper()
	return strings.Split(strings.TrimSpace(string(r.read(name))), "\n")
}

func (r release) writeLines(name string, lines []string) {
	r.Helper()
	r.write(name, []byte(strings.Join(lines, "\n")+"\n"))
}

// expectKept fails for each released name that is not among the current ones.
func expectKept(t *testing.T, released, current []string) {
	t.Helper()
	for _, name := range released {
		if !slices.Contains(current, name) {
			t.Errorf("this was released, and is now missing or changed: %s", name)
		}
	}
}

func sortedSet(names []string) []string {
	slices.Sort(names)
	return slices.Compact(names)
}
