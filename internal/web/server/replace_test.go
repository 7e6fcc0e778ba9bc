package server

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"testing"
)

func (r *rig) successor() Site {
	next := r.terms
	next.Handler = http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "successor") })
	return next
}

func TestRequestsThatComeDuringAChangeWaitForTheNextSite(t *testing.T) {
	r := start(t, Site{})
	kept := r.dial(campus).send("GET /public").ok()
	var fresh *caller
	r.must(r.Replace(t.Context(), func() (Site, error) {
		kept.send("GET /public")
		fresh = r.dial(campus).send("POST /public", dispatch)
		return r.successor(), nil
	}))
	kept.expect(http.StatusOK, "successor")
	fresh.expect(http.StatusOK, "successor")
}

func TestAChangeThatFailsKeepsTheSite(t *testing.T) {
	r := start(t, Site{})
	failure := errors.New("no")
	expect(t, "the error", r.Replace(t.Context(), func() (Site, error) { return r.successor(), failure }), failure)
	r.dial(campus).send("GET /public").expect(http.StatusOK, campus)
}

func TestAChangeWaitsForASlowRequestAndNobodyElseDoes(t *testing.T) {
	r := start(t, Site{})
	inside := func() *party {
		r.door.mu.Lock()
		defer r.door.mu.Unlock()
		return r.door.inside
	}
	download := r.dial(campus).send("GET /public?hold", dispatch)
	<-r.held
	first, changed := inside(), make(chan error)
	go func() { changed <- r.Replace(t.Context(), func() (Site, error) { return r.successor(), nil }) }()
	r.until("the change has begun to wait", func() bool { return inside() != first })
	r.dial(campus).send("POST /public", dispatch).expect(http.StatusOK, campus)

	// This one is inside when the door shuts, which must then open again.
	upload := r.dial(campus).send("POST /public", dispatch, "Content-Length: 1", "Expect: 100-continue")
	upload.expect(http.StatusContinue, "")
	r.letGo <- struct{}{}
	download.expect(http.StatusOK, campus)
	r.must(r.time.Step(t.Context(), longestWait))
	r.dial(campus).send("POST /public", dispatch).expect(http.StatusOK, campus)

	upload.write("x").expect(http.StatusOK, campus)
	r.must(<-changed)
	r.dial(campus).send("GET /public").expect(http.StatusOK, "successor")
}

func TestAChangeThatIsWaitingGivesWayToShutdown(t *testing.T) {
	r := start(t, Site{})
	r.dial(campus).send("GET /public?hold", dispatch)
	<-r.held
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	expect(t, "the error", r.Replace(ctx, func() (Site, error) { return r.successor(), nil }), context.Canceled)
}

func TestClosingFinishesWhatIsBeingServed(t *testing.T) {
	r := start(t, Site{})
	unused := r.dial(campus)
	alert := r.dial(campus).send("POST /public?hold", dispatch)
	<-r.held
	go r.Close()
	_, err := unused.answers.ReadByte()
	expect(t, "reading a connection that was never used", err, io.EOF)
	if conn, err := net.Dial("tcp", r.listener.Addr().String()); err == nil {
		conn.Close()
		t.Error("it is still listening")
	}
	r.letGo <- struct{}{}
	alert.ok()
}
