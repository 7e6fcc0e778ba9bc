package bench

import (
	"encoding/binary"
	"fmt"
	"net"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/test/testenv"
)

// BenchmarkPagingJitter pages 200 zones while a Lockdown goes to 100,000 people, with no limit on email,
// and texts at ten short codes' rate or at none. Jitter is how far the gap between two packets is from 20 ms.
func BenchmarkPagingJitter(b *testing.B) {
	testenv.Program(b, "espeak-ng")
	r := newFixture(b, campus)
	for _, rate := range []int{1000, unlimited} {
		b.Run(fmt.Sprint("rate=", rate), func(b *testing.B) {
			r.b = b
			r.timePaging(b, rate)
		})
	}
}

func (r *fixture) timePaging(b *testing.B, segmentsPerSecond int) {
	const (
		zones = 200
		// packets is eight seconds of each page, which is shorter than the page and far shorter than the send.
		packets        = 400
		packetInterval = 20 * time.Millisecond
	)
	var jitter []time.Duration
	for b.Loop() {
		speakers := make([]*net.UDPConn, zones)
		var text []byte
		for i := range speakers {
			speakers[i] = r.timestampingSocket()
			text = fmt.Appendf(text, "[[zones]]\nid = \"room%[1]d\"\nname = \"Room %[1]d\"\nparent = \"science\"\n"+
				"[[pa]]\nzone = \"room%[1]d\"\nkind = \"rtp\"\naddress = %[2]q\n", i, speakers[i].LocalAddr())
		}
		daemon := r.serve(runOptions{segmentsPerSecond: segmentsPerSecond, sections: string(text)})
		daemon.lockdown()

		// The packets wait in the sockets, so that reading them takes little from the daemon.
		arrivals := make([][]time.Time, zones)
		for len(arrivals[0]) < packets {
			texted := r.texts.expect(1)
			time.Sleep(50 * packetInterval)
			for i, speaker := range speakers {
				for range 50 {
					arrivals[i] = append(arrivals[i], r.arrival(speaker))
				}
			}
			if len(texted) == 0 {
				b.Fatal("no text went out for a second, so there was no load to measure under")
			}
		}
		daemon.Kill()
		for i, times := range arrivals {
			speakers[i].Close()
			for n := 1; n < len(times); n++ {
				jitter = append(jitter, (times[n].Sub(times[n-1]) - packetInterval).Abs())
			}
		}
	}
	slices.Sort(jitter)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(jitter[len(jitter)/2].Seconds()*1000, "median-ms")
	b.ReportMetric(jitter[len(jitter)*99/100].Seconds()*1000, "p99-ms")
	b.ReportMetric(jitter[len(jitter)-1].Seconds()*1000, "worst-ms")
}

// timestampingSocket has the kernel note when each packet comes, so that our own delays are not counted.
func (r *fixture) timestampingSocket() *net.UDPConn {
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	r.must(err)
	r.must(conn.SetReadBuffer(1 << 20))
	raw, err := conn.SyscallConn()
	r.must(err)
	r.must(raw.Control(func(socket uintptr) {
		r.must(syscall.SetsockoptInt(int(socket), syscall.SOL_SOCKET, syscall.SO_TIMESTAMPNS, 1))
	}))
	return conn
}

func (r *fixture) arrival(conn *net.UDPConn) time.Time {
	var packet, control [256]byte
	r.must(conn.SetReadDeadline(time.Now().Add(10 * time.Second)))
	_, size, _, _, err := conn.ReadMsgUDP(packet[:], control[:])
	r.must(err)
	messages, err := syscall.ParseSocketControlMessage(control[:size])
	r.must(err)
	var stamp syscall.Timespec
	_, err = binary.Decode(messages[0].Data, binary.NativeEndian, &stamp)
	r.must(err)
	return time.Unix(stamp.Unix())
}
