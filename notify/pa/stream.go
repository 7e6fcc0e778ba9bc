package pa

import (
	"bytes"
	"context"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/format/audio"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/notify"
)

const (
	frameTime = 20 * time.Millisecond
	frameSize = int(audio.Rate * frameTime / time.Second)
	// A backlog goes out in bursts with a short gap between, so as not to overflow the receiver's buffer.
	burstSize = 16
	burstGap  = time.Millisecond
)

// The fixed parts of a page, in µ-law.
var (
	tone = append(audio.Tone(), audio.Silence(200*time.Millisecond)...).MuLaw()
	// pause separates the announcement from its repeat, and one language from the next.
	pause = audio.Silence(800 * time.Millisecond).MuLaw()
	// tail pushes the last word through a speaker's jitter buffer.
	tail = audio.Silence(200 * time.Millisecond).MuLaw()

	silentFrame = bytes.Repeat([]byte{audio.Zero}, frameSize)
)

// A frameSink puts one frame of µ-law on the wire. It must not keep the frame.
type frameSink func(frame []byte) error

// A stream sends one page's frames. Each is due at a fixed time from the
// start, so that one which is late makes no other late.
type stream struct {
	sink      frameSink
	clock     clock.Clock
	scheduler *packetScheduler

	due       time.Time // of the next frame
	frame     [frameSize]byte
	backlog   int  // frames in a row that were overdue
	announced bool // the announcement has been made at least once
}

func newStream(to frameSink, c clock.Clock, scheduler *packetScheduler) *stream {
	return &stream{sink: to, clock: c, scheduler: scheduler, due: c.Now()}
}

// announce plays the tone and then the announcement twice.
func (s *stream) announce(ctx context.Context, engine *speechEngine, content notify.Content) *notify.Failure {
	// Nothing that could be slow comes before the first packet.
	if err := s.play(ctx, tone[:frameSize]); err != nil {
		return streamFailure(err)
	}
	speech := engine.prepare(content)
	defer speech.release()
	if err := s.play(ctx, tone[frameSize:]); err != nil {
		return streamFailure(err)
	}
	if err := s.sendSilenceUntil(ctx, speech.ready, engine.timeout); err != nil {
		return streamFailure(err)
	}
	if len(speech.sounds) == 0 {
		return speech.incomplete
	}

	for _, gap := range [][]byte{pause, tail} {
		if err := s.play(ctx, speech.sounds...); err != nil {
			return streamFailure(err)
		}
		s.announced = true
		if err := s.play(ctx, gap); err != nil {
			return streamFailure(err)
		}
	}
	return speech.incomplete
}

func streamFailure(err error) *notify.Failure {
	return fail(notify.Deferred, "cannot send audio: %v", err)
}

// play sends µ-law sounds one after another, each padded to whole frames.
func (s *stream) play(ctx context.Context, sounds ...[]byte) error {
	for _, sound := range sounds {
		for frame := range slices.Chunk(sound, frameSize) {
			if err := s.write(ctx, frame); err != nil {
				return err
			}
		}
	}
	return nil
}

// sendSilenceUntil waits for ready, sending silence for up to limit so that speakers do not hang up.
func (s *stream) sendSilenceUntil(ctx context.Context, ready <-chan struct{}, limit time.Duration) error {
	for deadline := s.due.Add(limit); s.clock.Now().Before(deadline); {
		if isClosed(ready) {
			return nil
		}
		if err := s.write(ctx, silentFrame); err != nil {
			return err
		}
	}
	select {
	case <-ready:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// write sends a frame when it is due.
func (s *stream) write(ctx context.Context, frame []byte) error {
	if s.clock.Now().Before(s.due) {
		s.backlog = 0
	} else if s.backlog++; s.backlog%burstSize == 0 {
		time.Sleep(burstGap)
	}
	copy(s.frame[:], silentFrame)
	copy(s.frame[:], frame)
	due := s.due
	s.due = due.Add(frameTime)
	return s.scheduler.sendAt(ctx, s.clock, due, func() error { return s.sink(s.frame[:]) })
}

func isClosed(signal <-chan struct{}) bool {
	select {
	case <-signal:
		return true
	default:
		return false
	}
}
