package daemon

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/db"
)

const (
	healthPath = "/healthz"
	readyPath  = "/readyz"
	// writeCheckTTL is how long a result is reused. The endpoint is unauthenticated, so requests must share one write.
	writeCheckTTL = 2 * time.Second
	// writeCheckTimeout is in real time, and must be shorter than a load balancer's timeout.
	writeCheckTimeout = 2 * time.Second
)

func (d *Daemon) serveHealth(w http.ResponseWriter, _ *http.Request) {
	if _, err := directory.Current(d.DB); err != nil {
		d.Log.Error("the database cannot be read", "error", err)
		http.Error(w, "the database cannot be read", http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ok")
}

// checkWritable makes a test write, to confirm that an alert could be recorded.
func (d *Daemon) checkWritable(ctx context.Context) error {
	return d.DB.Write(ctx, db.Progress, func(tx *db.Tx) error {
		_, err := tx.NextID("readiness")
		return err
	})
}

const unwritableReason = "the database cannot be written"

// checkReady returns why the daemon could not accept an alert, or "".
func (d *Daemon) checkReady() string {
	err := d.checkWritable(context.Background())
	if err == nil || d.DB.FileIsGone() {
		return d.notReadyReason()
	}
	d.Log.Error(unwritableReason, "error", err)
	if errors.Is(err, db.ErrDiskFull) {
		return unwritableReason + ", because its disk is full"
	}
	return unwritableReason
}

// readinessHandler reports whether this daemon could accept an alert now.
type readinessHandler struct {
	daemon *Daemon

	mu     sync.Mutex
	latest *writeCheck
}

// A writeCheck is one test write to the database.
type writeCheck struct {
	started  time.Time
	deadline time.Time
	// reason is why the daemon is not ready, or "". It may be read once done is closed.
	done   chan struct{}
	reason string
}

func (r *readinessHandler) ServeHTTP(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	if reason := r.currentCheck().notReadyReason(); reason != "" {
		http.Error(w, "not ready: "+reason, http.StatusServiceUnavailable)
		return
	}
	if r.daemon.IsLeader() {
		fmt.Fprintln(w, "ready: sending")
	} else {
		fmt.Fprintln(w, "ready: standing by")
	}
}

func (r *readinessHandler) currentCheck() *writeCheck {
	r.mu.Lock()
	defer r.mu.Unlock()
	now := r.daemon.Clock.Now()
	if p := r.latest; p != nil && (!p.finished() || now.Sub(p.started) < writeCheckTTL) {
		return p
	}
	p := &writeCheck{started: now, deadline: time.Now().Add(writeCheckTimeout), done: make(chan struct{})}
	go func() {
		defer close(p.done)
		p.reason = r.daemon.checkReady()
	}()
	r.latest = p
	return p
}

func (p *writeCheck) finished() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

func (p *writeCheck) notReadyReason() string {
	select {
	case <-p.done:
	case <-time.After(time.Until(p.deadline)):
	}
	if !p.finished() {
		return unwritableReason
	}
	return p.reason
}
