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
	// maxStrangersBody is the most that any handler takes without a credential.
	maxStrangersBody = 64 << 10
	// rest is how long a connection that is over its quota goes unread. Even refusing takes the processor.
	rest = time.Second
)

// A visit is one request on its way through the limits.
type visit struct {
	// The ResponseWriter notes the status. Handlers reach the rest of it through Unwrap.
	http.ResponseWriter
	request *http.Request
	server  *Server
	guest   *guest
	site    *site
	class   Class
	// caller is whose quota the request counts against.
	caller string
	status int

	// party and turn are what the request holds, if anything.
	party *party
	turn  turns
}

func (s *Server) answer(w http.ResponseWriter, r *http.Request) {
	v := &visit{ResponseWriter: w, request: r, server: s, guest: r.Context().Value(guestKey{}).(*guest)}
	s.guests.heard(v.guest)
	defer v.release()
	v.enter()
	v.identify()
	if v.class == staff {
		s.guests.shelter(v.guest, true)
		v.site.Handler.ServeHTTP(v, r)
	} else {
		v.serveStranger()
	}
	s.counts.note(v.class, cmp.Or(v.status, http.StatusOK))
}

func (v *visit) enter() {
	v.party = v.server.door.enter()
	v.site = v.server.site.Load()
}

func (v *visit) identify() {
	r, peer := v.request, v.guest.peer
	if r.Header.Get(forwardedFor) != "" && !v.site.trusts(peer) {
		v.server.strangeProxy.Do(func() {
			v.site.Log.Warn("ignored X-Forwarded-For; if that is your proxy, add it to server.trusted_proxies", "from", peer)
		})
	}
	network := networkOf(v.site.unmask(r, peer))
	claim := v.site.Classify(r)
	v.class, v.caller = claim.Class, cmp.Or(strings.Clone(claim.Link), network)
	if v.site.staff.recognise(v.guest.gone, r, claim.Credential, network, v.server.clock.Now()) {
		v.class = staff
	}
}

func (v *visit) serveStranger() {
	if !v.class.checksItself() && !v.allowed() && v.class != Probe {
		v.refuse()
		return
	}
	if v.class != Trigger && v.request.ContentLength != 0 {
		// However slowly the body comes, it holds up neither a turn nor a reload.
		v.release()
		v.request.Body = readAhead(v.request.Body)
		v.enter()
	}
	turn := v.site.lanes[v.class].turns
	if !turn.take(v.request.Context()) {
		v.refuse()
		return
	}
	v.turn = turn
	if v.class.checksItself() {
		v.server.guests.shelter(v.guest, false)
		defer v.judge()
	}
	v.site.Handler.ServeHTTP(v, v.request)
}

// judge takes the handler's word for who was asking.
func (v *visit) judge() {
	if v.status >= http.StatusOK && v.status < http.StatusMultipleChoices {
		v.server.guests.shelter(v.guest, true)
		return
	}
	v.server.guests.heard(v.guest)
	if v.status < http.StatusInternalServerError {
		v.allowed()
	}
}

// allowed counts the request, and rests the connection if that is one too many.
func (v *visit) allowed() bool {
	now := v.server.clock.Now()
	if v.site.lanes[v.class].allow(v.caller, now) {
		return true
	}
	// A proxy's connection may carry dispatch next.
	if !v.site.trusts(v.guest.peer) {
		v.guest.restUntil = now.Add(rest)
	}
	return false
}

// release may be called more than once.
func (v *visit) release() {
	v.turn.give()
	if v.party != nil {
		v.party.Done()
	}
	v.turn, v.party = nil, nil
}

func (v *visit) WriteHeader(status int) {
	v.status = cmp.Or(v.status, status)
	v.ResponseWriter.WriteHeader(status)
}

// Write lets go of a stranger's turn, so that reading slowly holds nothing up. Their pages are made before they are written.
func (v *visit) Write(body []byte) (int, error) {
	v.status = cmp.Or(v.status, http.StatusOK)
	if v.class != staff {
		v.release()
	}
	return v.ResponseWriter.Write(body)
}

// Unwrap is for http.ResponseController.
func (v *visit) Unwrap() http.ResponseWriter { return v.ResponseWriter }

const (
	// tooMany may be shown in place of the status page, where silence would read as safety.
	tooMany = "There are too many requests just now, and this one was NOT carried out. Try again in a few seconds. " +
		"This is NOT an All Clear. In an emergency, call 911."
	tooManyProblem = `{"type":"about:blank","title":"Too Many Requests","status":429,"detail":"` + tooMany + `"}`
)

func (v *visit) refuse() {
	header := v.Header()
	header.Set("Retry-After", "5")
	header.Set("Cache-Control", "no-store")
	if v.request.ContentLength != 0 {
		header.Set("Connection", "close") // or the answer would wait for the body
	}
	kind, words := "text/plain; charset=utf-8", tooMany
	if strings.HasPrefix(v.request.URL.Path, "/api/") {
		kind, words = "application/problem+json", tooManyProblem
	} else if v.request.Method == http.MethodGet {
		header.Set("Refresh", "5")
	}
	header.Set("Content-Type", kind)
	v.WriteHeader(http.StatusTooManyRequests)
	_, _ = io.WriteString(v, words+"\n") // nothing can be done for a caller who has gone
}

// readAhead returns a body that never waits for the network. One that is too
// large or cut short fails where it would have, so its handler can say so in its own words.
func readAhead(body io.ReadCloser) io.ReadCloser {
	content, err := io.ReadAll(io.LimitReader(body, maxStrangersBody+1))
	if len(content) > maxStrangersBody {
		err = &http.MaxBytesError{Limit: maxStrangersBody}
	}
	return io.NopCloser(io.MultiReader(bytes.NewReader(content), ending{cmp.Or(err, io.EOF)}))
}

type ending struct{ err error }

func (e ending) Read([]byte) (int, error) { return 0, e.err }
