package screens

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/publish"
)

const (
	// heartbeatEvery keeps proxies and NAT from dropping a stream. The page is out of date once it has missed two.
	heartbeatEvery = 10 * time.Second
	readRetry      = time.Second

	// The body runs until the connection closes. X-Accel-Buffering stops nginx from holding events back.
	streamHead = "HTTP/1.1 200 OK\r\n" +
		"Content-Type: text/event-stream\r\n" +
		"Cache-Control: no-store, no-transform\r\n" +
		"Access-Control-Allow-Origin: *\r\n" +
		"X-Content-Type-Options: nosniff\r\n" +
		"X-Accel-Buffering: no\r\n" +
		"Connection: close\r\n\r\n" +
		"retry: 3000\n"
)

func stateEvent(screen *publish.Screen) string {
	encoded, _ := json.Marshal(screen) // it has only text and flags
	return "data: " + string(encoded) + "\n\n"
}

// heartbeatEvent says that the last state is still true. It has the time, since a kiosk's own clock is often wrong.
func heartbeatEvent(now time.Time) string {
	return fmt.Sprintf("event: heartbeat\ndata: {\"time\":%q}\n\n", now.UTC().Format(time.RFC3339Nano))
}

func (s *Service) serveEvents(w http.ResponseWriter, r *http.Request) {
	listings := s.Streams.listed()
	screen, found := s.current(w, r)
	if !found || r.Method == http.MethodHead {
		return
	}
	conn, _, err := http.NewResponseController(w).Hijack()
	if err != nil {
		unavailable(w)
		return
	}
	opened := &stream{conn: conn, zone: screen.Zone, screen: s.screenOf(r), shown: stateEvent(screen)}
	greeting := []byte(streamHead + opened.shown + heartbeatEvent(s.Clock.Now()))
	opened.writing.Lock() // so that no event goes ahead of the greeting
	added, first := s.Streams.add(opened, s.MaxStreams)
	if first || s.Streams.listed() != listings { // Broadcast is idle, or may have just sent a newer state
		s.Publisher.Changed().Notify()
	}
	go func() {
		opened.write(greeting)
		opened.writing.Unlock()
		opened.flush()
		if !added { // it has the current state and will ask again, so a screen beyond the limit is only late
			conn.Close()
		}
	}()
}

// Broadcast tells this node's screens of each change, and sends their heartbeats, until ctx ends.
func (s *Service) Broadcast(ctx context.Context) {
	var heartbeatAt, failingSince time.Time
	for ctx.Err() == nil {
		var wakeAt time.Time
		// Listed first, so that no stream is sent an older state than it was greeted with.
		if streams := s.Streams.list(); len(streams) > 0 {
			now := s.Clock.Now()
			// The second case is a clock that was set back.
			beat := !now.Before(heartbeatAt) || heartbeatAt.Sub(now) > heartbeatEvery
			if current, err := s.Publisher.Screens(); err != nil {
				failingSince, wakeAt = s.whileUnreadable(failingSince, now), now.Add(readRetry)
			} else {
				s.send(streams, current, beat)
				if beat {
					heartbeatAt = now.Add(heartbeatEvery)
				}
				failingSince, wakeAt = time.Time{}, heartbeatAt
			}
		}
		s.Publisher.Changed().Wait(ctx, s.Clock, wakeAt)
	}
}

// whileUnreadable sends no heartbeat, since this node cannot vouch for what its screens show. If that lasts, it
// disconnects them, so that they say that they are out of date and try another node. It returns when the fault began.
func (s *Service) whileUnreadable(since, now time.Time) time.Time {
	if since.IsZero() {
		return now
	}
	if now.Sub(since) >= heartbeatEvery {
		s.Streams.Close()
		return time.Time{}
	}
	return since
}

func (s *Service) send(streams []*stream, current publish.Screens, beat bool) {
	type zoneEvent struct {
		state string
		data  []byte
	}
	heartbeat := []byte(heartbeatEvent(s.Clock.Now()))
	byZone := make(map[string]*zoneEvent)
	var changed, unchanged []*stream
	for _, one := range streams {
		screen, known := current.In(one.zone)
		if !known { // a reload has removed its zone
			one.close()
			continue
		}
		event := byZone[one.zone]
		if event == nil {
			state := stateEvent(screen)
			event = &zoneEvent{state, []byte(state)}
			byZone[one.zone] = event
		}
		if one.shown != event.state {
			one.shown, changed = event.state, append(changed, one)
			one.pending.Store(&event.data)
		} else if beat && one.pending.CompareAndSwap(nil, &heartbeat) {
			unchanged = append(unchanged, one)
		}
	}
	flushAll(append(changed, unchanged...))
}
