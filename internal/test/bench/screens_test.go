package bench

import (
	"bufio"
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"testing"
	"time"
)

// BenchmarkScreens times a Lockdown to the first text and to the last of many screens, which all have one address and use
// TLS. The run with no screens is the baseline for the text. Memory is the growth of the daemon's peak, alert included.
func BenchmarkScreens(b *testing.B) {
	r := newFixture(b, 10_000)
	settings, client := r.useTLS()
	byCount := map[int]measurements{0: {}, 5000: {}}
	for b.Loop() {
		var peaks []float64
		for _, count := range []int{0, 5000} {
			daemon, f := r.serve(runOptions{segmentsPerSecond: 100, sections: settings}), byCount[count]
			told := daemon.connectScreens(client, count)
			health, err := client.Get(daemon.URL + "/healthz") // so that neither run times a handshake
			r.must(err)
			_, _ = io.Copy(io.Discard, health.Body)
			health.Body.Close()
			first := r.texts.expect(1)
			request, err := http.NewRequestWithContext(b.Context(), http.MethodPost, daemon.URL+"/api/v1/alerts",
				strings.NewReader(`{"action": "lockdown", "zones": ["main"], "channels": ["sms"]}`))
			r.must(err)
			request.Header.Set("Authorization", "Bearer "+r.token)
			start := time.Now()
			response, err := client.Do(request)
			r.must(err)
			response.Body.Close()
			f.recordDuration(fmt.Sprintf("text-with-%d", count), (<-first).Sub(start))
			if count > 0 {
				f.recordDuration("last-screen", (<-told).Sub(start))
			}
			peaks = append(peaks, daemon.stop())
		}
		byCount[5000].record("KiB/screen", (peaks[1]-peaks[0])*1024/5000)
	}
	for _, f := range byCount {
		f.report(b)
	}
}

// useTLS returns the settings for a certificate, and a client that trusts it.
func (r *fixture) useTLS() (settings string, client *http.Client) {
	donor := httptest.NewTLSServer(nil)
	defer donor.Close()
	pair := donor.TLS.Certificates[0]
	key, err := x509.MarshalPKCS8PrivateKey(pair.PrivateKey)
	r.must(err)
	r.must(os.WriteFile(r.path("cert.pem"), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: pair.Certificate[0]}), 0o600))
	r.must(os.WriteFile(r.path("key.pem"), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), 0o600))
	roots := x509.NewCertPool()
	roots.AddCert(donor.Certificate())
	trust := &tls.Config{RootCAs: roots, ClientSessionCache: tls.NewLRUClientSessionCache(1)}
	settings = "[server]\ncert_file = \"cert.pem\"\nkey_file = \"key.pem\"\n"
	return settings, &http.Client{Transport: &http.Transport{TLSClientConfig: trust}}
}

// connectScreens returns once all are connected. The channel gets the time at which the last has read a Lockdown.
func (r daemonRun) connectScreens(client *http.Client, count int) <-chan time.Time {
	const atOnce = 8
	told, zones := &arrivalCounter{}, []string{"main", "science", "library"}
	last := told.expect(count)
	var connecting sync.WaitGroup
	for worker := range atOnce {
		connecting.Go(func() {
			for i := worker; i < count; i += atOnce {
				response, err := client.Get(r.URL + "/screen/events?zone=" + zones[i%len(zones)]) //nolint:bodyclose // by the reader
				if err != nil || response.StatusCode != http.StatusOK {
					r.b.Errorf("screen %d could not connect: %v %v", i, err, response)
					return
				}
				go func() {
					defer response.Body.Close()
					for lines := bufio.NewScanner(response.Body); lines.Scan(); {
						if bytes.Contains(lines.Bytes(), []byte(`"action":"lockdown"`)) {
							told.add()
						}
					}
				}()
			}
		})
	}
	if connecting.Wait(); r.b.Failed() {
		r.b.FailNow()
	}
	return last
}
