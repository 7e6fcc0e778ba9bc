// Package checks tests whether a site could send an alert, without sending one. It provides the probes for `tocsin
// check`, the scheduled self-test, the heartbeat, and test messages to one person.
package checks

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"time"
)

// ProbeTimeout is the time limit for a probe. It is in real time, because probes wait on other machines.
const ProbeTimeout = 12 * time.Second

// timeoutGrace gives a probe time to report its own timeout, since it can give more specific advice.
const timeoutGrace = time.Second

// A Level is the severity of a finding.
type Level string

// The levels.
const (
	OK    Level = "ok"
	Note  Level = "note"  // a limitation that may be intentional
	Fault Level = "fault" // it will stop somebody from being reached
)

// A Finding is one result of a probe. Unless it is OK, its text says what to do. It must hold no secret or personal
// data, because it may be sent as an alarm.
type Finding struct {
	Level Level  `json:"level"`
	Text  string `json:"text"`
}

// Findingf returns one finding at this level.
func (l Level) Findingf(format string, args ...any) []Finding {
	return []Finding{{l, fmt.Sprintf(format, args...)}}
}

// Findings returns a finding at this level for each text.
func (l Level) Findings(texts []string) (findings []Finding) {
	for _, text := range texts {
		findings = append(findings, Finding{l, text})
	}
	return findings
}

// A Probe checks one part of a site.
type Probe struct {
	Name string
	// Critical is set if a fault means that the system is broken, rather than that the roster or settings need attention.
	Critical bool
	Run      func(context.Context) []Finding
}

// A Result is what one probe found.
type Result struct {
	Name     string    `json:"name"`
	Critical bool      `json:"-"`
	Findings []Finding `json:"findings"`
}

// Faults returns the text of each fault.
func (r Result) Faults() (texts []string) {
	for _, finding := range r.Findings {
		if finding.Level == Fault {
			texts = append(texts, finding.Text)
		}
	}
	return texts
}

// Run runs probes concurrently and returns their results in order. It abandons a probe that ignores its deadline.
func Run(ctx context.Context, probes []Probe, timeout time.Duration) []Result {
	results := make([]Result, len(probes))
	var running sync.WaitGroup
	for i, probe := range probes {
		running.Go(func() { results[i] = Result{probe.Name, probe.Critical, probe.runWithTimeout(ctx, timeout)} })
	}
	running.Wait()
	return results
}

func (p Probe) runWithTimeout(ctx context.Context, timeout time.Duration) []Finding {
	timeoutCtx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	found := make(chan []Finding, 1)
	go func() { found <- p.Run(timeoutCtx) }()
	select {
	case findings := <-found:
		return findings
	case <-ctx.Done():
		return Fault.Findingf("The check was interrupted: run it again.")
	case <-time.After(timeout + timeoutGrace):
		return Fault.Findingf("There was no answer in %s: see whether this machine or its disk is overloaded, and try again.", timeout)
	}
}

// ErrorSentence formats an error as a single line that ends with a period.
func ErrorSentence(err error) string {
	text := strings.Join(strings.Fields(strings.ReplaceAll(err.Error(), "\n", "; ")), " ")
	return strings.TrimSuffix(text, ".") + "."
}
