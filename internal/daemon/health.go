package daemon

import (
	"context"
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
	// Anybody may ask, so one write answers everybody for a while.
	proofLasts = 2 * time.Second
	// proofPatience is real time: it must run out before a load balancer's does.
	proofPatience = 2 * time.Second
)

func (d *Daemon) health(w http.ResponseWriter, _ *http.Request) {
	if _, err := directory.Current(d.DB); err != nil {
		d.Log.Error("the database cannot be read", "error", err)
		http.Error(w, "the database cannot be read", http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ok")
}

// proveWritable shows that an alert could be recorded.
func (d *Daemon) proveWritable(ctx context.Context) error {
	return d.DB.Write(ctx, db.Progress, func(tx *db.Tx) error {
		_, err := tx.NextID("readiness")
		return err
	})
}

// readiness answers whether this daemon could take an alert now.
type readiness struct {
	daemon *Daemon

	mu     sync.Mutex
	latest *proof
}

// A proof is one try at writing.
type proof struct {
	begun    time.Time
	deadline time.Time
	// err may be read once done is closed.
	done chan struct{}
	err  error
}

func (r *readiness) ServeHTTP(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	if !r.proof().holds() {
		http.Error(w, "not ready: the database cannot be written", http.StatusServiceUnavailable)
		return
	}
	if r.daemon.Sending() {
		fmt.Fprintln(w, "ready: sending")
	} else {
		fmt.Fprintln(w, "ready: standing by")
	}
}

func (r *readiness) proof() *proof {
	r.mu.Lock()
	defer r.mu.Unlock()
	now := r.daemon.Clock.Now()
	if p := r.latest; p != nil && (!p.finished() || now.Sub(p.begun) < proofLasts) {
		return p
	}
	p := &proof{begun: now, deadline: time.Now().Add(proofPatience), done: make(chan struct{})}
	go func() {
		defer close(p.done)
		if p.err = r.daemon.proveWritable(context.Background()); p.err != nil {
			r.daemon.Log.Error("the database cannot be written", "error", p.err)
		}
	}()
	r.latest = p
	return p
}

func (p *proof) finished() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

func (p *proof) holds() bool {
	select {
	case <-p.done:
	case <-time.After(time.Until(p.deadline)):
	}
	return p.finished() && p.err == nil
}
