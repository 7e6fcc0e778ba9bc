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
	// A backlog goes out in bursts with a breath between, so as not to overflow the receiver's buffer.
	burstSize   = 16
	burstBreath = time.Millisecond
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

// A sink puts one frame of µ-law on the wire. It must not keep the frame.
type sink func(frame []byte) error

// A stream sends one page's frames. Each is due at a fixed time from the
// start, so that one which is late makes no other late.
type stream struct {
	sink  sink
	clock clock.Clock
	rota  *rota

	due     time.Time // of the next frame
	frame   [frameSize]byte
	backlog int  // frames in a row that were overdue
	said    bool // the announcement has been made at least once
}

func newStream(to sink, c clock.Clock, r *rota) *stream {
	return &stream{sink: to, clock: c, rota: r, due: c.Now()}
}

// announce plays the tone and then the announcement twice.
func (s *stream) announce(ctx context.Context, v *voice, content notify.Content) *notify.Failure {
	// Nothing that could be slow comes before the first packet.
	if err := s.play(ctx, tone[:frameSize]); err != nil {
		return cannotStream(err)
	}
	speech := v.prepare(content)
	defer speech.release()
	if err := s.play(ctx, tone[frameSize:]); err != nil {
		return cannotStream(err)
	}
	if err := s.holdUntil(ctx, speech.ready, v.patience); err != nil {
		return cannotStream(err)
	}
	if len(speech.sounds) == 0 {
		return speech.shortfall
	}

	for _, rest := range [][]byte{pause, tail} {
		if err := s.play(ctx, speech.sounds...); err != nil {
			return cannotStream(err)
		}
		s.said = true
		if err := s.play(ctx, rest); err != nil {
			return cannotStream(err)
		}
	}
	return speech.shortfall
}

func cannotStream(err error) *notify.Failure {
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

// holdUntil waits for ready, sending silence for up to most so that speakers do not hang up.
func (s *stream) holdUntil(ctx context.Context, ready <-chan struct{}, most time.Duration) error {
	for limit := s.due.Add(most); s.clock.Now().Before(limit); {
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
		time.Sleep(burstBreath)
	}
	copy(s.frame[:], silentFrame)
	copy(s.frame[:], frame)
	due := s.due
	s.due = due.Add(frameTime)
	return s.rota.sendAt(ctx, s.clock, due, func() error { return s.sink(s.frame[:]) })
}

func isClosed(signal <-chan struct{}) bool {
	select {
	case <-signal:
		return true
	default:
		return false
	}
}
