package server

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"testing"
)

func (r *testServer) nextSite() Site {
	next := r.config
	next.Handler = http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "successor") })
	return next
}

func TestRequestsThatComeDuringAChangeWaitForTheNextSite(t *testing.T) {
	r := start(t, Site{})
	kept := r.dial(campus).send("GET /public").ok()
	var fresh *testConn
	r.must(r.Replace(t.Context(), func() (Site, error) {
		kept.send("GET /public")
		fresh = r.dial(campus).send("POST /public", dispatch)
		return r.nextSite(), nil
	}))
	kept.expect(http.StatusOK, "successor")
	fresh.expect(http.StatusOK, "successor")
}

func TestAChangeThatFailsKeepsTheSite(t *testing.T) {
	r := start(t, Site{})
	failure := errors.New("no")
	expect(t, "the error", r.Replace(t.Context(), func() (Site, error) { return r.nextSite(), failure }), failure)
	r.dial(campus).send("GET /public").expect(http.StatusOK, campus)
}

func TestAChangeWaitsForASlowRequestAndNobodyElseDoes(t *testing.T) {
	r := start(t, Site{})
	currentGroup := func() *requestGroup {
		r.gate.mu.Lock()
		defer r.gate.mu.Unlock()
		return r.gate.current
	}
	download := r.dial(campus).send("GET /public?hold", dispatch)
	<-r.held
	first, changed := currentGroup(), make(chan error)
	go func() { changed <- r.Replace(t.Context(), func() (Site, error) { return r.nextSite(), nil }) }()
	r.until("the change has begun to wait", func() bool { return currentGroup() != first })
	r.dial(campus).send("POST /public", dispatch).expect(http.StatusOK, campus)

	// This request is in flight when the gate closes, so the gate must open again.
	upload := r.dial(campus).send("POST /public", dispatch, "Content-Length: 1", "Expect: 100-continue")
	upload.expect(http.StatusContinue, "")
	r.unblock <- struct{}{}
	download.expect(http.StatusOK, campus)
	r.must(r.time.Step(t.Context(), maxGateWait))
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
	expect(t, "the error", r.Replace(ctx, func() (Site, error) { return r.nextSite(), nil }), context.Canceled)
}

func TestClosingFinishesWhatIsBeingServed(t *testing.T) {
	r := start(t, Site{})
	unused := r.dial(campus)
	alert := r.dial(campus).send("POST /public?hold", dispatch)
	<-r.held
	go r.Close()
	_, err := unused.responses.ReadByte()
	expect(t, "reading a connection that was never used", err, io.EOF)
	if conn, err := net.Dial("tcp", r.listener.Addr().String()); err == nil {
		conn.Close()
		t.Error("it is still listening")
	}
	r.unblock <- struct{}{}
	alert.ok()
}
