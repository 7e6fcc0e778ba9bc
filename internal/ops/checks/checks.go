// Package checks finds out whether a site could send an alert, without sending one: when an operator asks, and on a schedule.
package checks

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"time"
)

// Patience is how long a probe is given. It is real time, since it waits on other machines.
const Patience = 12 * time.Second

// lateness lets a probe that has run out of time say so itself, since it knows what to suggest.
const lateness = time.Second

// A Level is how much a finding matters.
type Level string

// The levels.
const (
	OK    Level = "ok"
	Note  Level = "note"  // a limit that the site may have chosen
	Fault Level = "fault" // it will stop somebody from being reached
)

// A Finding is one thing that a probe has to say. Unless it is OK, that includes what to do.
// It holds no secret or personal data, since it may be sent as an alarm.
type Finding struct {
	Level Level  `json:"level"`
	Text  string `json:"text"`
}

// Say returns one finding at this level.
func (l Level) Say(format string, args ...any) []Finding {
	return []Finding{{l, fmt.Sprintf(format, args...)}}
}

// Each returns a finding at this level for each text.
func (l Level) Each(texts []string) (findings []Finding) {
	for _, text := range texts {
		findings = append(findings, Finding{l, text})
	}
	return findings
}

// A Probe looks at one part of a site.
type Probe struct {
	Name string
	// Vital is set if a fault means that the system is broken, and not that the roster or settings need care.
	Vital bool
	Run   func(context.Context) []Finding
}

// A Result is what one probe found.
type Result struct {
	Name     string    `json:"name"`
	Vital    bool      `json:"-"`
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

// Run runs probes side by side, and returns their results in order. It leaves behind one that ignores its deadline.
func Run(ctx context.Context, probes []Probe, patience time.Duration) []Result {
	results := make([]Result, len(probes))
	var running sync.WaitGroup
	for i, probe := range probes {
		running.Go(func() { results[i] = Result{probe.Name, probe.Vital, probe.within(ctx, patience)} })
	}
	running.Wait()
	return results
}

func (p Probe) within(ctx context.Context, patience time.Duration) []Finding {
	limited, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	found := make(chan []Finding, 1)
	go func() { found <- p.Run(limited) }()
	select {
	case findings := <-found:
		return findings
	case <-ctx.Done():
		return Fault.Say("The check was interrupted: run it again.")
	case <-time.After(patience + lateness):
		return Fault.Say("There was no answer in %s: see whether this machine or its disk is overloaded, and try again.", patience)
	}
}

// Sentence makes an error fit to stand alone.
func Sentence(err error) string {
	text := strings.Join(strings.Fields(strings.ReplaceAll(err.Error(), "\n", "; ")), " ")
	return strings.TrimSuffix(text, ".") + "."
}
