package publish_test

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

// BenchmarkStatus serves a Lockdown with updates beside a Secure, from the cache and when it must be made afresh.
func BenchmarkStatus(b *testing.B) {
	running := sitetest.Start(b, sitetest.Options{})
	s := site{running, running.As(auth.Director)}
	s.director.Issue(secureMain)
	alert := s.director.Issue(lockdownScience)
	s.update(alert, "Police are on the way.")
	s.update(alert, "Police are inside.")
	s.WaitIdle()

	mux := http.NewServeMux()
	s.Publisher.Routes(mux)
	request := httptest.NewRequest(http.MethodGet, "/status", nil)
	request.Header.Set("Accept-Encoding", "gzip, deflate, br")
	request.Header.Set("Accept-Language", "en-US,en;q=0.9")
	serve := func(b *testing.B) {
		response := httptest.NewRecorder()
		if mux.ServeHTTP(response, request); response.Code != http.StatusOK {
			b.Fatalf("status is %d", response.Code)
		}
	}
	b.Run("cached", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			serve(b)
		}
	})
	b.Run("afresh", func(b *testing.B) {
		for b.Loop() {
			s.Time.Advance(time.Minute)
			serve(b)
		}
	})
}
