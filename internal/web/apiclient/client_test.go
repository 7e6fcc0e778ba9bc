package apiclient

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
)

func TestAPostIsCalledUnknownOnlyIfItMayHaveBeenCarriedOut(t *testing.T) {
	const hangUp = 0
	for name, c := range map[string]struct {
		answers []int
		want    string
		unknown bool
	}{
		"a plain failure":                      {[]int{500}, "status 500", false},
		"a repeat settles it":                  {[]int{504, 200}, "", false},
		"it is never confirmed":                {[]int{504}, "could not confirm", true},
		"a proxy loses the answer":             {[]int{502}, "could not confirm", true},
		"the connection breaks":                {[]int{hangUp}, "no answer came", true},
		"a later failure does not settle it":   {[]int{504, 500}, "could not confirm", true},
		"a later refusal may be its own doing": {[]int{hangUp, 409}, "status 409", true},
	} {
		t.Run(name, func(t *testing.T) {
			var requests atomic.Int64
			server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
				status := c.answers[min(int(requests.Add(1)), len(c.answers))-1]
				if status == hangUp {
					panic(http.ErrAbortHandler)
				}
				w.WriteHeader(status)
				fmt.Fprintf(w, `{"detail": "status %d"}`, status)
			}))
			defer server.Close()
			_, err := Post[struct{}](t.Context(), Client{URL: server.URL, Key: "key"}, "/alerts", struct{}{})
			outcome, unknown := errors.AsType[*UnknownOutcome](err)
			if unknown != c.unknown || (err == nil) != (c.want == "") || !strings.Contains(fmt.Sprint(err), c.want) {
				t.Fatalf("got %v", err)
			}
			if unknown && (outcome.Key != "key" || strings.Contains(err.Error(), "status 500")) {
				t.Errorf("got key %q and %v", outcome.Key, err)
			}
		})
	}
}
