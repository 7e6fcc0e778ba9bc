package sitetest

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/test/testenv"
)

// Build compiles the program and returns its path.
func Build(t testing.TB) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "tocsin")
	build := exec.Command("go", "build", "-o", path, "./cmd/tocsin")
	build.Dir = testenv.Root()
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("go build: %v\n%s", err, output)
	}
	return path
}

// A Process is `tocsin serve` running on its own, where it can be measured or killed.
type Process struct {
	*exec.Cmd
	URL string
}

// readyLine matches the line in either format of log.
var readyLine = regexp.MustCompile(`(?:msg=ready url=|"msg":"ready","url":")([^\s"]+)`)

// Serve starts a command that runs the daemon, and returns once it is ready.
func Serve(t testing.TB, command *exec.Cmd) Process {
	t.Helper()
	log, err := command.StderrPipe()
	if err == nil {
		err = command.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	process := Process{Cmd: command}
	t.Cleanup(process.Kill)
	killTimer := time.AfterFunc(2*time.Minute, func() { _ = command.Process.Kill() }) // which ends its log
	defer killTimer.Stop()

	var output string
	for lines := bufio.NewScanner(log); lines.Scan(); output += lines.Text() + "\n" {
		if match := readyLine.FindStringSubmatch(lines.Text()); match != nil {
			process.URL = match[1]
			go io.Copy(io.Discard, log) //nolint:errcheck // it ends with the process
			return process
		}
	}
	t.Fatalf("the daemon ended before it was ready:\n%s", output)
	return process
}

// Kill is kill -9. It returns once the process is gone.
func (p Process) Kill() {
	_ = p.Process.Kill() // it may be gone already
	_ = p.Wait()
}

// PeakMiB returns the most memory that the process has held. It works on Linux.
func (p Process) PeakMiB() (float64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Process.Pid))
	if err != nil {
		return 0, err
	}
	match := regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(status)
	if match == nil {
		return 0, fmt.Errorf("process %d reports no peak memory", p.Process.Pid)
	}
	kib, err := strconv.ParseFloat(string(match[1]), 64)
	return kib / 1024, err
}
