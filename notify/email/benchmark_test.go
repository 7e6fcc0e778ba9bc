package email

import (
	"bytes"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/emersion/go-smtp"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/sim/smtpsim"
	"github.com/tocsin/tocsin/internal/test/channeltest"
	"github.com/tocsin/tocsin/notify"
)

const (
	english = "Lockdown! Science Building. Locks, Lights, Out of Sight!"
	spanish = "¡Cierre de emergencia! Edificio de Ciencias. Apague la luz y escóndase."
)

// sampleAlert is about 2.5 kB once composed.
func sampleAlert(words string) notify.Message {
	m := channeltest.Message(recipient, words+"\n\n"+link+"\n")
	m.Subject = words
	m.HTML = strings.Repeat(`<p style="margin:0 0 16px;font:18px/1.4 sans-serif">`+words+"</p>\n", 15)
	return m
}

func BenchmarkCompose(b *testing.B) {
	var buffer bytes.Buffer
	for name, words := range map[string]string{"7bit": english, "quoted-printable": spanish} {
		b.Run(name, func(b *testing.B) {
			c, m := composerFor("Example College", sender), sampleAlert(words)
			b.ReportAllocs()
			for b.Loop() {
				c.compose(&buffer, m, c.messageID(m))
			}
		})
	}
}

// BenchmarkSend sets the channel beside a bare go-smtp loop that sends the same bytes, composed in advance.
func BenchmarkSend(b *testing.B) {
	const connections = 8
	r, m := startRelay(b, smtpsim.Options{NoHistory: true}), sampleAlert(english)
	b.Run("channel", func(b *testing.B) {
		config := Config{Address: r.Address(), TLS: None, Connections: connections, Clock: clock.System{}}
		channel := newChannel(b, config)
		runSenders(b, connections, func(int) error {
			_, err := channel.Send(b.Context(), m)
			return err
		})
	})
	b.Run("bare", func(b *testing.B) {
		raw := composed("", m)
		var clients []*smtp.Client
		for range connections {
			client, err := smtp.Dial(r.Address())
			if err != nil {
				b.Fatal(err)
			}
			b.Cleanup(func() { _ = client.Close() })
			clients = append(clients, client)
		}
		runSenders(b, connections, func(i int) error {
			return clients[i].SendMail(sender, []string{recipient}, bytes.NewReader(raw))
		})
	})
}

func runSenders(b *testing.B, senders int, send func(sender int) error) {
	var started atomic.Int64
	var running sync.WaitGroup
	b.ResetTimer()
	for i := range senders {
		running.Go(func() {
			for started.Add(1) <= int64(b.N) {
				if err := send(i); err != nil {
					b.Error(err)
					return
				}
			}
		})
	}
	running.Wait()
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "mails/s")
}
