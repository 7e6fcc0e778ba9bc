// Package pa makes announcements on a site's public-address speakers.
//
// Each device plays one page at a time. A more urgent page preempts it; the rest
// wait, most urgent first and then in order of arrival.
package pa

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/notify"
)

const (
	maxSpeakers  = 10_000
	maxLanguages = 8
	// maxText, in bytes, and maxPhrases are for each language.
	maxText    = 4_000
	maxPhrases = 32
	// spareConcurrency is capacity beyond what the devices can queue, so that a new page always reaches its device.
	spareConcurrency = 64
)

// An output is the part of a speaker that differs by Kind.
type output interface {
	// play returns when the page is over or ctx ends. It is never called twice at once.
	play(ctx context.Context, m notify.Message) *notify.Failure
	// address is the same for the same equipment, however the settings wrote it.
	address() string
}

// A Channel is the notify.Channel for all of a site's speakers.
type Channel struct {
	clock        clock.Clock
	engine       *speechEngine
	scheduler    packetScheduler
	devices      map[string]*device // by speaker's name
	devicesByKey map[deviceKey]*device
	needsAudio   bool // some speaker is sent audio
	warnings     []string
}

// New validates the speakers' settings and reads the recordings. It sends nothing. A problem that still leaves some
// way to page is not an error: see Warnings.
func New(config Config) (*Channel, error) {
	if len(config.Speakers) > maxSpeakers {
		return nil, fmt.Errorf("there are %d speakers: the limit is %d", len(config.Speakers), maxSpeakers)
	}
	engine, err := newSpeechEngine(config.Speech)
	if err != nil {
		return nil, err
	}
	c := &Channel{
		clock:        clock.OrSystem(config.Clock),
		engine:       engine,
		devices:      make(map[string]*device),
		devicesByKey: make(map[deviceKey]*device),
	}
	for _, speaker := range config.Speakers {
		if speaker.Name == "" {
			return nil, errors.New("a speaker has no name: give each its own")
		}
		if c.devices[speaker.Name] != nil {
			return nil, fmt.Errorf("two speakers are named %q: give each its own name", speaker.Name)
		}
		device, err := c.deviceFor(speaker)
		if err != nil {
			return nil, fmt.Errorf("speaker %q: %w", speaker.Name, err)
		}
		device.capacity += sendsPerSpeaker
		c.devices[speaker.Name] = device
	}
	return c, nil
}

// Device returns the name of the first speaker that is the same equipment as the
// named one, and so plays whatever it plays. That is usually the speaker itself.
func (c *Channel) Device(speaker string) string {
	if d, ok := c.devices[speaker]; ok {
		return d.first.Name
	}
	return ""
}

func (c *Channel) warn(s Speaker, warning string) {
	c.warnings = append(c.warnings, fmt.Sprintf("speaker %q: %s", s.Name, warning))
}

// Warnings returns the problems to report at startup, each with its fix. If any speaker needs the synthesizer,
// Warnings tries it, which takes up to 10 seconds if it hangs.
func (c *Channel) Warnings() []string {
	if !c.needsAudio {
		return slices.Concat(c.warnings, c.engine.warnings)
	}
	return slices.Concat(c.engine.selfTest(), c.warnings, c.engine.warnings)
}

// Limits implements notify.Channel. Concurrency is more than the devices will
// hold between them, so pages that are waiting never keep another from starting.
func (c *Channel) Limits() notify.Limits {
	return notify.Limits{Concurrency: len(c.devices)*sendsPerSpeaker + spareConcurrency, Interruptible: true}
}

// Send implements notify.Channel. It returns when the page has finished. No
// failure is of a kind that pauses the channel, since each concerns one speaker.
func (c *Channel) Send(ctx context.Context, m notify.Message) (notify.Receipt, error) {
	device, ok := c.devices[m.To]
	if !ok {
		return notify.Receipt{}, fail(notify.BadAddress, "no speaker has that name")
	}
	if failure := checkContent(m.Content); failure != nil {
		return notify.Receipt{}, failure
	}
	if failure := device.send(ctx, m); failure != nil {
		return notify.Receipt{}, failure
	}
	return notify.Receipt{}, nil
}

// Close interrupts every page and returns once the speakers are quiet. Any later Send is interrupted too.
func (c *Channel) Close() {
	for _, device := range c.devices {
		device.close()
	}
	c.engine.cache.wait()
}

func checkContent(content notify.Content) *notify.Failure {
	passages := passagesOf(content)
	if strings.TrimSpace(content.Text) == "" {
		return fail(notify.Rejected, "the announcement has no text")
	}
	if len(passages) > maxLanguages {
		return fail(notify.Rejected, "the announcement changes language over %d times: use fewer", maxLanguages-1)
	}
	for _, p := range passages {
		if len(p.text()) > maxText || len(content.Text) > maxText*len(passages) {
			return fail(notify.Rejected, "the announcement is over %d bytes: shorten it", maxText)
		}
		if len(p.phrases) > maxPhrases {
			return fail(notify.Rejected, "the announcement has over %d phrases: shorten it", maxPhrases)
		}
	}
	return nil
}

func fail(cause notify.Cause, format string, args ...any) *notify.Failure {
	return &notify.Failure{Cause: cause, Detail: fmt.Sprintf(format, args...)}
}
