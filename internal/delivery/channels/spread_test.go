package channels_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// mayNameChannels lists the files whose rules really are about particular channels. A
// new channel must be delivered without a change to any of them but the first three.
var mayNameChannels = map[string]string{
	"internal/delivery/channels/table.go": "it is the table",
	"internal/config/providers.go":        "each channel has its own settings",
	"internal/daemon/channels.go":         "it opens each channel",

	"internal/alerting/alerts/gate_caller.go":   "it words a call to us, which only a phone can make",
	"internal/alerting/alerts/gate_page.go":     "a web page borrows the rules of an email and the wording of a call",
	"internal/alerting/alerts/personal.go":      "the app does the same",
	"internal/daemon/phone_vendors.go":          "a phone vendor carries texts and calls",
	"internal/delivery/notices/announcement.go": "an announcement is an email, or a text to whoever has no email",
	"internal/delivery/notices/notices.go":      "it words each rendered form, and calls whoever cannot get a text",
	"internal/emergency/eoc/callup.go":          "a callout rings whoever has not answered",
	"internal/emergency/replyrouter/router.go":  "only a call has key presses",
	"internal/ops/checks/speed.go":              "some channels have advice of their own, and the rest share a default",
	"internal/ops/checks/testsend.go":           "some channels have advice of their own, and the rest share a default",
	"internal/people/selfservice/pages.go":      "a person may add a phone for texts, and may ask for calls",
	"internal/reports/afteraction/alert.go":     "each way of replying belongs to one channel",
	"internal/web/api/channels.go":              "the released channels have fields of their own",
}

// channelList matches the start of a list of channels as a user would type them.
var channelList = regexp.MustCompile(`\bsms, ?(email|pa)\b`)

// bypassesTable reports whether a declaration lists channels by hand: it names more than one, or spells out a
// list of them. Naming Voice counts too, since a rule about calls is nearly always about every channel that rings.
func bypassesTable(declaration ast.Decl) (bypasses bool) {
	named := map[string]bool{}
	ast.Inspect(declaration, func(node ast.Node) bool {
		switch node := node.(type) {
		case *ast.SelectorExpr:
			from, _ := node.X.(*ast.Ident)
			if from != nil && from.Name == "notify" && slices.Contains([]string{"SMS", "Email", "PA", "Voice"}, node.Sel.Name) {
				named[node.Sel.Name] = true
			}
		case *ast.BasicLit:
			bypasses = bypasses || channelList.MatchString(node.Value)
		}
		return true
	})
	return bypasses || len(named) > 1 || named["Voice"]
}

func TestServicesAskTheTableInsteadOfListingChannels(t *testing.T) {
	repository, files := os.DirFS("../../.."), token.NewFileSet()
	check := func(path string, entry fs.DirEntry, err error) error {
		if slices.Contains([]string{"internal/test", "internal/demo", "internal/sim"}, path) {
			return fs.SkipDir
		}
		if err != nil || entry.IsDir() || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		source, err := fs.ReadFile(repository, path)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(files, path, source, parser.SkipObjectResolution)
		if err != nil || mayNameChannels[path] != "" {
			return err
		}
		for _, declaration := range file.Decls {
			if bypassesTable(declaration) {
				t.Errorf("%s lists channels by hand, so a new channel would be left out: ask package channels, "+
					"or add the file to mayNameChannels with the reason", files.Position(declaration.Pos()))
			}
		}
		return nil
	}
	for _, folder := range []string{"cmd", "internal"} {
		if err := fs.WalkDir(repository, folder, check); err != nil {
			t.Fatal(err)
		}
	}
	for path := range mayNameChannels {
		if _, err := fs.Stat(repository, path); err != nil {
			t.Errorf("remove %s from mayNameChannels: %v", path, err)
		}
	}
}

func TestWhatCountsAsListingChannels(t *testing.T) {
	for source, want := range map[string]bool{
		`var all = []notify.Kind{notify.SMS, notify.Email}`:              true,
		`func f() { switch k { case notify.PA: case notify.Email: } }`:   true,
		`func f() bool { return k != notify.Voice }`:                     true,
		`const help = "use sms, email, pa or voice"`:                     true,
		"type T struct { K string `enum:\"sms,email,voice\"` }":          true,
		`func f() bool { return k == notify.SMS && p == notify.Urgent }`: false,
		`var all = channels.Kinds()`:                                     false,
	} {
		file, err := parser.ParseFile(token.NewFileSet(), "", "package p\n"+source, 0)
		if err != nil {
			t.Fatal(err)
		}
		if got := bypassesTable(file.Decls[0]); got != want {
			t.Errorf("%s: got %v, want %v", source, got, want)
		}
	}
}
