package bench

import (
	"cmp"
	"crypto/ecdh"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"flag"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	webpush "github.com/SherClockHolmes/webpush-go"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/delivery/subscriptions"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/web/api"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/notify/push"
)

var pushDevices = flag.Int("devices", campus, "how many people, with a device each, the push benchmarks have")

const (
	// pushServices is how many sinks share the devices, as Apple and Google do.
	pushServices = 2
	// pushConcurrency is the daemon's default, for each service.
	pushConcurrency = 256
	// sealedBytes is what encryption adds to a payload.
	sealedBytes = 4096 - push.MaxPayload
)

// A pushFixture is a site where everybody has one device, and the TLS sinks that stand for the push services.
type pushFixture struct {
	*fixture
	pushes        arrivalCounter
	sinks         []*httptest.Server
	http1         atomic.Bool
	subscriptions []push.Subscription
}

func newPushFixture(b *testing.B) *pushFixture {
	r := &pushFixture{}
	for range pushServices {
		r.sinks = append(r.sinks, r.startPushSink(b))
	}
	r.fixture = newFixtureAfter(b, *pushDevices, r.enroll)
	r.must(os.WriteFile(r.path("ca.pem"), r.certificate(), 0o600))
	return r
}

func (r *pushFixture) startPushSink(b *testing.B) *httptest.Server {
	sink := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		size, _ := io.Copy(io.Discard, request.Body)
		r.pushes.observe(1, fmt.Sprint(size))
		w.WriteHeader(http.StatusCreated)
	}))
	sink.Config.ErrorLog = log.New(io.Discard, "", 0)
	sink.EnableHTTP2 = true
	sink.TLS = &tls.Config{GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) {
		if !r.http1.Load() {
			return nil, nil
		}
		return &tls.Config{Certificates: sink.TLS.Certificates}, nil
	}}
	sink.StartTLS()
	b.Cleanup(sink.Close)
	return sink
}

func (r *pushFixture) certificate() []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: r.sinks[0].Certificate().Raw})
}

// enroll writes the rows itself, before the roster's import, which is ten times quicker than registering each device.
func (r *pushFixture) enroll(tx *db.Tx, people []contacts.Person) error {
	for i, person := range people {
		key, err := ecdh.P256().GenerateKey(rand.Reader)
		if err != nil {
			return err
		}
		encode := base64.RawURLEncoding.EncodeToString
		s := push.Subscription{
			Endpoint: r.sinks[i%pushServices].URL + "/fcm/send/" + strings.Repeat(rand.Text(), 6), // as long as a real one
			Keys:     push.SubscriptionKeys{P256DH: encode(key.PublicKey().Bytes()), Auth: encode([]byte(rand.Text()[:16]))},
		}
		r.subscriptions = append(r.subscriptions, s)
		address := "push-" + strings.ToLower(rand.Text()[:16])
		err = cmp.Or(
			directory.SetChoices(tx, person.ID, directory.Choices{Devices: []contacts.Device{{Channel: push.Kind, Address: address}}}),
			tx.Exec(`
				INSERT INTO push_subscriptions (address, contact_id, endpoint, p256dh, auth, name, service, added_at)
				VALUES (?, ?, ?, ?, ?, '', '', 0)`, address, person.ID, s.Endpoint, s.Keys.P256DH, s.Keys.Auth))
		if err != nil {
			return err
		}
	}
	return tx.Exec(`DELETE FROM roster_changes`)
}

// servePush starts a daemon. If prepared is set, it waits until the daemon has a key ready for every device.
func (r *pushFixture) servePush(prepared bool) daemonRun {
	origins := make([]string, len(r.sinks))
	for i, sink := range r.sinks {
		origins[i] = fmt.Sprintf("%q", sink.URL)
	}
	daemon := r.serve(runOptions{sections: fmt.Sprintf(
		"[push]\ncontact = \"mailto:police@example.edu\"\nca_file = \"ca.pem\"\norigins = [%s]\n", strings.Join(origins, ", "))})
	for prepared && !strings.Contains(daemon.metrics(), fmt.Sprintf("\ntocsin_push_keys_ready %d\n", len(r.subscriptions))) {
		time.Sleep(100 * time.Millisecond)
	}
	return daemon
}

func (r daemonRun) metrics() string {
	request, err := http.NewRequestWithContext(r.b.Context(), http.MethodGet, r.URL+"/metrics", nil)
	r.must(err)
	request.Header.Set("Authorization", "Bearer "+r.token)
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	r.must(err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	r.must(err)
	return string(body)
}

// BenchmarkPush sends everybody a Lockdown by push, and then the same number of bytes from a bare loop over webpush-go.
// The browsers' services speak HTTP/2. An unprepared daemon has only just started, and so has few keys ready.
func BenchmarkPush(b *testing.B) {
	r := newPushFixture(b)
	for _, name := range []string{"http2", "http1", "unprepared"} {
		b.Run(name, func(b *testing.B) {
			r.b = b
			r.http1.Store(name == "http1")
			f := measurements{}
			for b.Loop() {
				r.comparePush(name != "unprepared", f)
			}
			f.report(b)
		})
	}
}

func (r *pushFixture) comparePush(prepared bool, f measurements) {
	count := len(r.subscriptions)
	daemon := r.servePush(prepared)
	last := r.pushes.expect(count)
	start := time.Now()
	daemon.lockdown(string(push.Kind))
	rate := float64(count) / (<-last).Sub(start).Seconds()
	f.record("peak-MiB", daemon.stop())
	arrived, first, size := r.pushes.seen()
	f.recordDuration("first", first.Sub(start))
	if recorded := r.countDeliveries(outbox.Sent); arrived != count || recorded != count {
		r.b.Fatalf("%d arrived and %d were recorded, for %d devices", arrived, recorded, count)
	}

	loop := baseline{Channel: push.Kind, Sink: string(r.certificate()), Workers: pushServices * pushConcurrency, Sample: size}
	for _, subscription := range r.subscriptions {
		encoded, err := json.Marshal(subscription)
		r.must(err)
		loop.To = append(loop.To, string(encoded))
	}
	last = r.pushes.expect(count)
	r.runInSubprocess(loop)
	_, start, _ = r.pushes.seen()
	bare := float64(count) / (<-last).Sub(start).Seconds()
	f.record("tocsin/s", rate)
	f.record("bare/s", bare)
	f.record("of-bare", rate/bare)
}

func (r *pushFixture) openDatabase() *db.DB {
	database, err := db.Open(r.b.Context(), r.path("tocsin.db"))
	r.must(err)
	return database
}

func (r *pushFixture) countDeliveries(state outbox.State) int {
	database := r.openDatabase()
	defer database.Close()
	count, err := db.One[int](database, `SELECT COUNT(*) FROM deliveries WHERE channel = ? AND state = ?`, push.Kind, state)
	r.must(err)
	return count
}

// pushSender uses webpush-go as it comes, which pads every push to 4,096 bytes. Sink is the sinks' certificate, Sample the
// size of the daemon's first push, and each address a subscription.
func (l baseline) pushSender() (sender, error) {
	var size int
	if _, err := fmt.Sscan(l.Sample, &size); err != nil {
		return nil, err
	}
	subscriptions := make(map[string]*webpush.Subscription, len(l.To))
	for _, to := range l.To {
		subscriptions[to] = &webpush.Subscription{}
		if err := json.Unmarshal([]byte(to), subscriptions[to]); err != nil {
			return nil, err
		}
	}
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM([]byte(l.Sink))
	private, public, err := webpush.GenerateVAPIDKeys()
	options := webpush.Options{
		Subscriber: "police@example.edu", VAPIDPrivateKey: private, VAPIDPublicKey: public,
		TTL: 3600, Urgency: webpush.UrgencyHigh, Topic: "action",
		HTTPClient: &http.Client{Transport: &http.Transport{
			TLSClientConfig: &tls.Config{RootCAs: roots}, ForceAttemptHTTP2: true,
			MaxConnsPerHost: pushConcurrency, MaxIdleConnsPerHost: pushConcurrency,
		}},
	}
	return func(to string) error {
		// The library appends to the message, so each call needs its own.
		response, err := webpush.SendNotification(make([]byte, size-sealedBytes), subscriptions[to], &options)
		if err != nil {
			return err
		}
		return response.Body.Close()
	}, err
}

// BenchmarkPushReceipts posts every device's receipt at once. Meanwhile a second alert goes out by text.
func BenchmarkPushReceipts(b *testing.B) {
	const connections = 256
	r, f := newPushFixture(b), measurements{}
	count := len(r.subscriptions)
	for b.Loop() {
		daemon := r.servePush(true)
		last := r.pushes.expect(count)
		daemon.lockdown(string(push.Kind))
		<-last
		paths := r.receiptPaths()

		client := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: connections}}
		var next, accepted atomic.Int64
		var devices sync.WaitGroup
		start := time.Now()
		for range connections {
			devices.Go(func() {
				for i := int(next.Add(1)); i <= count; i = int(next.Add(1)) {
					if response, err := client.Post(daemon.URL+paths[i-1], "", nil); err == nil {
						if response.Body.Close(); response.StatusCode == http.StatusNoContent {
							accepted.Add(1)
						}
					}
				}
			})
		}
		for accepted.Load() < int64(count/10) {
			time.Sleep(time.Millisecond)
		}
		firstText, sent := r.texts.expect(1), time.Now()
		daemon.send(secondLockdown())
		f.recordDuration("first-text", (<-firstText).Sub(sent))
		devices.Wait()
		// They are recorded behind the answers, and a daemon that is stopped goes on for only a few seconds.
		for limit := time.Now().Add(time.Minute); r.countDeliveries(outbox.Delivered) < count && time.Now().Before(limit); {
			time.Sleep(500 * time.Millisecond)
		}
		f.record("receipts/s", float64(count)/time.Since(start).Seconds())
		f.record("peak-MiB", daemon.stop())
		if delivered := r.countDeliveries(outbox.Delivered); delivered != count {
			b.Fatalf("%d receipts were accepted and %d recorded, of %d", accepted.Load(), delivered, count)
		}
	}
	f.report(b)
}

func secondLockdown() api.AlertRequest {
	request := api.AlertRequest{Zones: []string{"library"}, Channels: []string{string(notify.SMS)}}
	request.Action = "lockdown"
	return request
}

// receiptPaths signs the receipts itself, since the sinks do not decrypt.
func (r *pushFixture) receiptPaths() (paths []string) {
	database := r.openDatabase()
	defer database.Close()
	signer, err := auth.LoadLinkSigner(r.b.Context(), database, subscriptions.ReceiptPurpose)
	r.must(err)
	ids, err := db.All[int64](database, `SELECT id FROM deliveries WHERE channel = ?`, push.Kind)
	r.must(err)
	for _, id := range ids {
		paths = append(paths, subscriptions.ReceiptPrefix+signer.Token(id))
	}
	return paths
}
