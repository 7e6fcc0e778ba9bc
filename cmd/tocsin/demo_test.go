package main

import (
	"bufio"
	"context"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"
)

func TestTheDemoRunsTheCommandThatItPrints(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	scratch := t.TempDir()
	demo := exec.CommandContext(ctx, "tocsin", "demo")
	demo.Env = []string{"TMPDIR=" + scratch, "PATH=/nowhere"} // so it has no espeak-ng either
	output, err := demo.StdoutPipe()
	must(t, err)
	must(t, demo.Start())

	lines := bufio.NewScanner(output)
	var seen string
	await := func(pattern string) string {
		t.Helper()
		wanted := regexp.MustCompile(pattern)
		for !wanted.MatchString(seen) {
			if !lines.Scan() {
				t.Fatalf("the demo never showed %s:\n%s", pattern, seen)
			}
			seen += lines.Text() + "\n"
		}
		return wanted.FindString(seen)
	}
	await(`no synthesi[sz]er|cannot speak|espeak-ng`)
	printed, err := exec.CommandContext(ctx, "sh", "-c", await(`export TOCSIN_URL=.* alert lockdown .*`)).CombinedOutput()
	if err != nil || !strings.Contains(string(printed), "sent: Lockdown! Science Building.") {
		t.Fatalf("the printed command gave %v: %s", err, printed)
	}
	await(`PA +Science Building: the attention tone`)
	await(`text .*: Example College: Lockdown! Science Building.`)
	await(`email .*: Lockdown! Science Building.`)
	await(`push .*: Lockdown! Science Building.`)
	await(`[1-9]\d* pushes shown`)
	await(`text +President: .*EOC callout`)
	await(`[1-9]\d* of \d+ acknowledged`)

	must(t, demo.Process.Signal(os.Interrupt))
	for lines.Scan() {
		seen += lines.Text() + "\n"
	}
	must(t, demo.Wait())
	if left, _ := os.ReadDir(scratch); len(left) > 0 || strings.Contains(seen, "error=") {
		t.Errorf("it left %v behind, and said:\n%s", left, seen)
	}
}
