package daemon_test

import (
	"bufio"
	"net/http"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

func TestAReloadNeitherWaitsForAScreenNorDisconnectsIt(t *testing.T) {
	s := start(t, sitetest.Options{})
	request, err := http.NewRequestWithContext(s.Context(), http.MethodGet, s.URL()+"/screen/events?zone=science", nil)
	s.Must(err)
	response, err := http.DefaultClient.Do(request)
	s.Must(err)
	defer response.Body.Close()
	lines := bufio.NewScanner(response.Body)
	readUntil := func(words string) {
		for !strings.Contains(lines.Text(), words) {
			if !lines.Scan() {
				t.Fatalf("the stream ended before %q: %v", words, lines.Err())
			}
		}
	}
	readUntil("Science Building")
	s.Must(s.reload("Science Building", "Curie Hall"))
	readUntil("Curie Hall")
	s.As(auth.Dispatch).Issue(lockdown)
	readUntil("Locks, Lights")
}
