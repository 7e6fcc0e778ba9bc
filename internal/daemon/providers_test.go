package daemon

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/notify"
)

// Code elsewhere asks the settings whether texts are on, and takes a vendor's advice from its provider.
func TestOnlyItsOwnCodeNamesThePhoneVendor(t *testing.T) {
	allowed := []string{
		"notify/twilio/", "internal/daemon/phone_vendors.go",
		"internal/config/", "internal/ops/setup/starter.toml", "config.example.toml",
		"internal/sim/", "internal/demo/", "internal/test/",
	}
	sourceExtensions := []string{".go", ".html", ".js", ".sql", ".toml"}
	root, used := os.DirFS("../.."), make(map[string]bool)
	err := fs.WalkDir(root, ".", func(file string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && file != "." && (entry.Name() == "testdata" || strings.HasPrefix(entry.Name(), ".")):
			return fs.SkipDir
		case entry.IsDir() || strings.HasSuffix(file, "_test.go") || !slices.Contains(sourceExtensions, path.Ext(file)):
			return nil
		}
		source, err := fs.ReadFile(root, file)
		if !bytes.Contains(bytes.ToLower(source), []byte("twilio")) {
			return err
		}
		if i := slices.IndexFunc(allowed, func(prefix string) bool { return strings.HasPrefix(file, prefix) }); i >= 0 {
			used[allowed[i]] = true
		} else {
			t.Errorf("%s names Twilio: use Config.TextsOn, config.PhoneVendor, checks.Advice or an error from notify", file)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, prefix := range allowed {
		if !used[prefix] {
			t.Errorf("nothing in %s names Twilio: remove it from the list", prefix)
		}
	}
}

// fixedLookup returns its error, or else reports that the text was delivered.
type fixedLookup struct{ err error }

func (f fixedLookup) LookUp(context.Context, string) (notify.Report, error) {
	return notify.Report{Delivered: f.err == nil}, f.err
}

func (fixedLookup) Close() {}

func TestAStatusLookupAsksEachVendor(t *testing.T) {
	has, down := fixedLookup{}, fixedLookup{errors.New("it is down")}
	lacks := fixedLookup{fmt.Errorf("vendor: %w", notify.ErrUnknownText)}
	for name, test := range map[string]struct {
		vendors statusLookups
		want    error
	}{
		"the second has it":            {statusLookups{lacks, has}, nil},
		"an outage hides no other":     {statusLookups{down, has}, nil},
		"none has it":                  {statusLookups{lacks, lacks}, notify.ErrUnknownText},
		"one that is down may have it": {statusLookups{down, lacks}, down.err},
	} {
		report, err := test.vendors.lookUp(t.Context(), "id")
		if !errors.Is(err, test.want) || report.Delivered != (test.want == nil) {
			t.Errorf("%s: got %+v and %v, want %v", name, report, err, test.want)
		}
	}
}
