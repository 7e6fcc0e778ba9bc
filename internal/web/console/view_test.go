package console

import (
	"io/fs"
	"strings"
	"testing"
)

func TestEveryPageParses(t *testing.T) {
	for name, build := range loadViews(new(Console).templateFuncs()) {
		if page := build(); page.Lookup("title") == nil || page.Lookup("main") == nil {
			t.Errorf("%s lacks its title or its main part", name)
		}
	}
}

func TestNoLineOfMarkupOrStyleIsTooLongToReview(t *testing.T) {
	const maxColumns = 160
	for _, files := range []fs.FS{templateFiles, staticFiles} {
		names, err := fs.Glob(files, "*/*")
		if err != nil || len(names) == 0 {
			t.Fatalf("found %q: %v", names, err)
		}
		for _, name := range names {
			content, _ := fs.ReadFile(files, name) // it is embedded
			for i, line := range strings.Split(string(content), "\n") {
				if len(line) > maxColumns {
					t.Errorf("%s:%d has %d columns", name, i+1, len(line))
				}
			}
		}
	}
}
