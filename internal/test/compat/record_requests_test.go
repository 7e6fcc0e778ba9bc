package compat

import (
	"cmp"
	"fmt"
	"net/http"
	"strings"
	"time"
)

// order posts to the API as the director, with a key. The body is a format for the arguments.
func (r *recorder) order(path, body string, args ...any) {
	r.t.Helper()
	r.postKeyed(request{Path: path, Body: fmt.Sprintf(body, args...)})
}

func (r *recorder) postKeyed(sent request) {
	r.t.Helper()
	sent.Key = fmt.Sprint("request-", len(r.keyed)+1)
	r.keyed = append(r.keyed, r.apiPost(sent))
	r.post(sent)
}

// post returns once all that the request caused has been sent.
func (r *recorder) post(sent request) []byte {
	r.t.Helper()
	answer := r.succeed(r.apiPost(sent))
	r.awaitIdle()
	return answer.body
}

func (r *recorder) apiPost(sent request) request {
	sent.Method, sent.Path, sent.Token = http.MethodPost, apiPrefix+sent.Path, cmp.Or(sent.Token, r.Token)
	return sent
}

func (r *recorder) get(path string) exchange {
	r.t.Helper()
	return r.exchange(request{Path: apiPrefix + path, Token: r.Token})
}

func (r *recorder) exchange(sent request) exchange {
	r.t.Helper()
	answer := r.succeed(sent)
	return exchange{sent, answer.status, answer.body}
}

func (r *recorder) keepLink(sent request, words string) {
	r.Links = append(r.Links, link{sent, words})
}

// readPaths read back what the history stored. None depends on how far the last alert has got.
var readPaths = strings.Fields(`
	/alerts /alerts/1 /alerts/2 /alerts/3 /alerts/4 /alerts/5 /alerts/6
	/alerts/2/replies /alerts/2/unanswered /alerts/6/evacuation-help /replies /opt-outs
	/callouts /callouts/1 /callouts/2 /absences /alarms
	/drills/1 /drills/2 /drills/3 /drills/4 /drills/5 /calendar-feeds /corrective-actions?subject=incident/1
	/incidents /incidents/1 /incidents/2
	/drafts /drafts/1 /drafts/4 /template-edits
	/people?limit=1000 /people/ben /people/fay /people/gus /offers /arrivals /journal?limit=1000`)

func (r *recorder) keepAnswers() {
	r.t.Helper()
	r.expectLinks(r.Links)
	for _, path := range readPaths {
		r.Reads = append(r.Reads, r.get(path))
	}
	// Some retries answer with things as they now stand, so the answer to keep is the release's own to a retry.
	for _, sent := range r.keyed {
		r.Retries = append(r.Retries, r.exchange(sent))
	}
}

// awaitIdle polls, since another process gives no signal when its queue is empty.
func (r *recorder) awaitIdle() {
	r.t.Helper()
	const unsent = `
		SELECT 1 FROM messages WHERE listing = 1 UNION SELECT 1 FROM deliveries WHERE state IN ('queued', 'sending')`
	poll := time.NewTicker(20 * time.Millisecond)
	defer poll.Stop()
	for len(r.database.column(unsent)) > 0 {
		select {
		case <-poll.C:
		case <-r.ctx.Done():
			r.t.Fatal("the queue never emptied")
		}
	}
	must(r.t, r.twilio.WaitCallbacks(r.ctx))
}
