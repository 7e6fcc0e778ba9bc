package app_test

import (
	"crypto/rand"
	"fmt"
	"io"
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/people/enrollment"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

const (
	crowd       = 10_000
	connections = 500
)

// forEach shares the numbers below count among as many goroutines as there are connections.
func forEach(count int, work func(i int)) {
	var group sync.WaitGroup
	for first := range connections {
		group.Go(func() {
			for i := first; i < count; i += connections {
				work(i)
			}
		})
	}
	group.Wait()
}

// BenchmarkSendingWhileAppsOpen times a Lockdown's texts, alone and while every app asks for its instruction. The apps and
// the simulated carrier run in the same process, so they take processor time that they would not at a real site.
func BenchmarkSendingWhileAppsOpen(b *testing.B) {
	people := make([]contacts.Person, crowd)
	for i := range people {
		people[i] = sitetest.Person(fmt.Sprintf("p%04d", i), i, "science")
	}
	for _, apps := range []int{0, crowd} {
		b.Run(fmt.Sprint("apps=", apps), func(b *testing.B) {
			var first, hundredth, opened time.Duration
			for range b.N {
				s := sitetest.Start(b, sitetest.Options{People: people, Push: true})
				open := enrollCrowd(s, people[:apps])
				dispatch := s.As(auth.Dispatch)
				began, underWay := time.Now(), make(chan struct{})
				var opening sync.WaitGroup
				opening.Go(func() {
					forEach(apps, func(i int) {
						if open(i); i == connections {
							close(underWay)
						}
					})
					opened += time.Since(began)
				})
				if apps > 0 {
					<-underWay
				}
				issued := time.Now()
				dispatch.Issue(`{"action": "lockdown", "zones": ["science"], "channels": ["sms"]}`)
				s.ExpectText("p0000", 1)
				first += time.Since(issued)
				s.ExpectText("p0099", 1)
				hundredth += time.Since(issued)
				opening.Wait()
				s.Close()
			}
			each := func(total time.Duration) float64 { return total.Seconds() * 1000 / float64(b.N) }
			b.ReportMetric(each(first), "ms-to-first-text")
			b.ReportMetric(each(hundredth), "ms-to-100th-text")
			b.ReportMetric(each(opened), "ms-to-open-all")
		})
	}
}

// enrollCrowd gives each person a device, and returns a function that opens the app on one of them.
func enrollCrowd(s *sitetest.Site, people []contacts.Person) (open func(i int)) {
	tokens := make([]string, len(people))
	forEach(len(people), func(i int) {
		code, err := s.Enrollment.Invite(s.Context(), people[i].ID, enrollment.SingleSignOn)
		s.Must(err)
		enrolled, err := s.Enrollment.Enroll(s.Context(), enrollment.Request{Code: code, Secret: rand.Text() + rand.Text()})
		s.Must(err)
		tokens[i] = enrolled.Token
	})
	client := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: connections}}
	return func(i int) {
		request, err := http.NewRequestWithContext(s.Context(), http.MethodGet, s.URL()+"/app/state", nil)
		s.Must(err)
		request.Header.Set("X-Device-Token", tokens[i])
		response, err := client.Do(request)
		s.Must(err)
		defer response.Body.Close()
		_, err = io.Copy(io.Discard, response.Body)
		s.Must(err)
		expect(s.T, "the status", response.StatusCode, http.StatusOK)
	}
}
