package main

import (
	"errors"
	"os/exec"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/test/testenv"
)

// TestMain lets the tests run this binary as tocsin.
func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"tocsin": main})
}

const scriptSettings = `
[eoc]
location = "Board Room"
alternate = "Valley Annex"
quorum = 1
positions = [{ id = "director", title = "EOC Director", line = ["ana", "ben", "cy"] }]
mutual_aid = { county = ["county"], neighbors = ["county"] }
partners = [{ id = "county", name = "County", agency = "County Fire", phone = "+18055550201" }]
`

type siteKey struct{}

// TestScripts runs the scripts in testdata. Each has a daemon of its own at $TOCSIN_URL, and a director's token.
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			site := sitetest.Start(env.T().(testing.TB), sitetest.Options{Sections: scriptSettings})
			env.Values[siteKey{}] = site
			env.Setenv("TOCSIN_URL", site.URL())
			env.Setenv("TOCSIN_TOKEN", site.As(auth.Director).Token)
			env.Setenv("SETTINGS", site.SettingsFile)
			env.Setenv("ROOT", testenv.Root())
			env.Setenv("TZ", "America/Los_Angeles")
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			return nil
		},
		Condition: func(name string) (bool, error) { return name == "sqlite" && !testenv.OnPostgres(), nil },
		Cmds:      map[string]func(*testscript.TestScript, bool, []string){"exits": exits, "reply": reply, "texted": texted},
	})
}

// exits STATUS COMMAND... runs a command and checks its exit status.
func exits(ts *testscript.TestScript, _ bool, args []string) {
	failure, ok := errors.AsType[*exec.ExitError](ts.Exec(args[1], args[2:]...))
	if !ok || strconv.Itoa(failure.ExitCode()) != args[0] {
		ts.Fatalf("it ended with %v, want status %s", failure, args[0])
	}
}

// reply ID TEXT texts the daemon from somebody's phone.
func reply(ts *testscript.TestScript, _ bool, args []string) {
	site := ts.Value(siteKey{}).(*sitetest.Site)
	site.WaitIdle()
	text, err := strconv.Unquote(`"` + args[1] + `"`)
	ts.Check(err)
	site.Reply(args[0], text)
}

// texted ID WORDS... checks somebody's latest text or, with no words, that they have had none.
func texted(ts *testscript.TestScript, _ bool, args []string) {
	site := ts.Value(siteKey{}).(*sitetest.Site)
	if len(args) == 1 {
		site.ExpectTexts(args[0])
		return
	}
	site.LastText(args[0], args[1:]...)
}
