package server

import (
	"bytes"
	"cmp"
	"io"
	"net/http"
	"strings"
	"time"
)

const (
	// maxAnonymousBody is the largest body that any handler accepts without a credential.
	maxAnonymousBody = 64 << 10
	// throttleDelay is how long a connection that is over its quota goes unread, since even a rejection costs CPU time.
	throttleDelay = time.Second
)

// A limitedRequest is one request as it passes through the rate and concurrency limits.
type limitedRequest struct {
	// The ResponseWriter is wrapped to record the status. Handlers reach the original through Unwrap.
	http.ResponseWriter
	request *http.Request
	server  *Server
	conn    *trackedConn
	site    *activeSite
	class   Class
	// quotaKey identifies the network or link whose quota the request counts against.
	quotaKey string
	status   int

	// group and slot are nil unless the request holds them.
	group *requestGroup
	slot  semaphore
}

func (s *Server) serveRequest(w http.ResponseWriter, r *http.Request) {
	lr := &limitedRequest{ResponseWriter: w, request: r, server: s, conn: r.Context().Value(connKey{}).(*trackedConn)}
	s.conns.touch(lr.conn)
	defer lr.release()
	lr.enterGate()
	lr.classify()
	if lr.class == staff {
		s.conns.protect(lr.conn, true)
		lr.site.Handler.ServeHTTP(lr, r)
	} else {
		lr.serveAnonymous()
	}
	s.metrics.countRequest(lr.class, cmp.Or(lr.status, http.StatusOK))
}

func (lr *limitedRequest) enterGate() {
	lr.group = lr.server.gate.enter()
	lr.site = lr.server.site.Load()
}

func (lr *limitedRequest) classify() {
	r, peer := lr.request, lr.conn.peer
	if r.Header.Get(forwardedFor) != "" && !lr.site.trusts(peer) {
		lr.server.untrustedProxyLog.Do(func() {
			lr.site.Log.Warn("ignored X-Forwarded-For; if that is your proxy, add it to server.trusted_proxies", "from", peer)
		})
	}
	network := networkOf(lr.site.resolveClient(r, peer))
	claim := lr.site.Classify(r)
	lr.class, lr.quotaKey = claim.Class, cmp.Or(strings.Clone(claim.Link), network)
	if lr.site.credentials.check(lr.conn.ctx, r, claim.Credential, network, lr.server.clock.Now()) {
		lr.class = staff
	}
}

func (lr *limitedRequest) serveAnonymous() {
	if !lr.class.handlerAuthenticates() && !lr.chargeQuota() && lr.class != Probe {
		lr.reject()
		return
	}
	if lr.class != Trigger && lr.request.ContentLength != 0 {
		// Release first, so that a slow upload holds no slot and does not delay a reload.
		lr.release()
		lr.request.Body = bufferBody(lr.request.Body)
		lr.enterGate()
	}
	slots := lr.site.limiters[lr.class].slots
	if !slots.acquire(lr.request.Context()) {
		lr.reject()
		return
	}
	lr.slot = slots
	if lr.class.handlerAuthenticates() {
		lr.server.conns.protect(lr.conn, false)
		defer lr.applyHandlerVerdict()
	}
	lr.site.Handler.ServeHTTP(lr, lr.request)
}

// applyHandlerVerdict treats a 2xx response as proof that the client is genuine. Any other response leaves the
// connection evictable, and counts against the quota unless it is a 5xx.
func (lr *limitedRequest) applyHandlerVerdict() {
	if lr.status >= http.StatusOK && lr.status < http.StatusMultipleChoices {
		lr.server.conns.protect(lr.conn, true)
		return
	}
	lr.server.conns.touch(lr.conn)
	if lr.status < http.StatusInternalServerError {
		lr.chargeQuota()
	}
}

// chargeQuota counts the request. If it is over the quota, chargeQuota throttles the connection and returns false.
func (lr *limitedRequest) chargeQuota() bool {
	now := lr.server.clock.Now()
	if lr.site.limiters[lr.class].allow(lr.quotaKey, now) {
		return true
	}
	// A proxy's connection is never throttled, since its next request may be from dispatch.
	if !lr.site.trusts(lr.conn.peer) {
		lr.conn.throttledUntil = now.Add(throttleDelay)
	}
	return false
}

// release may be called more than once.
func (lr *limitedRequest) release() {
	lr.slot.release()
	if lr.group != nil {
		lr.group.Done()
	}
	lr.slot, lr.group = nil, nil
}

func (lr *limitedRequest) WriteHeader(status int) {
	lr.status = cmp.Or(lr.status, status)
	lr.ResponseWriter.WriteHeader(status)
}

// Write releases an anonymous request's slot, so that a slow reader blocks nobody. Those pages are fully rendered
// before they are written.
func (lr *limitedRequest) Write(body []byte) (int, error) {
	lr.status = cmp.Or(lr.status, http.StatusOK)
	if lr.class != staff {
		lr.release()
	}
	return lr.ResponseWriter.Write(body)
}

// Unwrap is for http.ResponseController.
func (lr *limitedRequest) Unwrap() http.ResponseWriter { return lr.ResponseWriter }

const (
	// tooManyText may be shown in place of the status page, so it must not be mistaken for an All Clear.
	tooManyText = "There are too many requests just now, and this one was NOT carried out. Try again in a few seconds. " +
		"This is NOT an All Clear. In an emergency, call 911."
	tooManyProblem = `{"type":"about:blank","title":"Too Many Requests","status":429,"detail":"` + tooManyText + `"}`
)

func (lr *limitedRequest) reject() {
	header := lr.Header()
	header.Set("Retry-After", "5")
	header.Set("Cache-Control", "no-store")
	if lr.request.ContentLength != 0 {
		header.Set("Connection", "close") // otherwise net/http reads the body before it responds
	}
	contentType, body := "text/plain; charset=utf-8", tooManyText
	if strings.HasPrefix(lr.request.URL.Path, "/api/") {
		contentType, body = "application/problem+json", tooManyProblem
	} else if lr.request.Method == http.MethodGet {
		header.Set("Refresh", "5")
	}
	header.Set("Content-Type", contentType)
	lr.WriteHeader(http.StatusTooManyRequests)
	_, _ = io.WriteString(lr, body+"\n") // fails only if the client has disconnected
}

// bufferBody reads a body into memory. If the body is too large or truncated, the result fails at the same point, so
// the handler can report the error itself.
func bufferBody(body io.ReadCloser) io.ReadCloser {
	content, err := io.ReadAll(io.LimitReader(body, maxAnonymousBody+1))
	if len(content) > maxAnonymousBody {
		err = &http.MaxBytesError{Limit: maxAnonymousBody}
	}
	return io.NopCloser(io.MultiReader(bytes.NewReader(content), errReader{cmp.Or(err, io.EOF)}))
}

type errReader struct{ err error }

func (e errReader) Read([]byte) (int, error) { return 0, e.err }
