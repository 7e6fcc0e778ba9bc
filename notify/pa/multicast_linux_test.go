package pa

import (
	"encoding/binary"
	"net"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/tocsin/tocsin/internal/test/testenv"
	"github.com/tocsin/tocsin/notify"
)

// isolated runs the test again in a network namespace of its own, where it
// reports true. Multicast anywhere else could reach real speakers.
func isolated(t *testing.T) bool {
	const outerNamespace = "TOCSIN_TEST_OUTER_NAMESPACE"
	namespace := must(os.Readlink("/proc/self/ns/net"))
	if outer := os.Getenv(outerNamespace); outer != "" && outer != namespace {
		return true
	}
	unshare := testenv.Program(t, "unshare")
	testenv.Program(t, "ip")
	if err := exec.Command(unshare, "-rn", "true").Run(); err != nil {
		t.Skip("this user may not make a network namespace")
	}
	cmd := exec.Command(unshare, "-rn", os.Args[0], "-test.v", "-test.timeout=1m", "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), outerNamespace+"="+namespace, "GORACE=atexit_sleep_ms=0")
	if output, err := cmd.CombinedOutput(); err != nil || !strings.Contains(string(output), "--- PASS: "+t.Name()) {
		t.Errorf("%v\n%s", err, output)
	}
	return false
}

// readMarks returns the TTL and DSCP of the next packet.
func readMarks(conn *net.UDPConn) (ttl, dscp int) {
	control := make([]byte, 256)
	_, size, _, _, _ := conn.ReadMsgUDP(make([]byte, 2048), control)
	for _, m := range must(syscall.ParseSocketControlMessage(control[:size])) {
		switch m.Header.Type {
		case syscall.IP_TTL:
			ttl = int(binary.NativeEndian.Uint32(m.Data))
		case syscall.IP_TOS:
			dscp = int(m.Data[0] >> 2)
		}
	}
	return ttl, dscp
}

func joinGroup(t *testing.T, address string) *net.UDPConn {
	group := must(net.ResolveUDPAddr("udp4", address))
	conn := must(net.ListenMulticastUDP("udp4", must(net.InterfaceByName("lo")), group))
	t.Cleanup(func() { conn.Close() })
	err := must(conn.SyscallConn()).Control(func(socket uintptr) {
		for _, option := range []int{syscall.IP_RECVTTL, syscall.IP_RECVTOS} {
			if err := syscall.SetsockoptInt(int(socket), syscall.IPPROTO_IP, option, 1); err != nil {
				t.Error(err)
			}
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	return conn
}

func TestMulticast(t *testing.T) {
	if !isolated(t) {
		return
	}
	const group = "239.1.1.10:5004"
	setLink := func(state string) { must(exec.Command("ip", "link", "set", "lo", state).Output()) }
	page := func(t *testing.T, s Speaker) (pendingSend, func()) {
		s.Kind, s.Address = RTP, group
		channel, fake := oneSpeaker(t, s, Speech{Command: echoSynthesizer(t, "")})
		return startSend(t, channel, message("gym", "Hold!", notify.Urgent)), func() { fastForward(t, fake) }
	}
	setLink("up")

	cases := []struct {
		name      string
		speaker   Speaker
		ttl, dscp int
	}{
		{"by default it crosses routers, marked as a call", Speaker{Interface: "lo"}, 16, 46},
		{"ttl and dscp are as set", Speaker{Interface: "lo", TTL: 3, DSCP: 40}, 3, 40},
		{"it can be unmarked", Speaker{Interface: "lo", DSCP: -1}, 16, 0},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			conn := joinGroup(t, group)
			page(t, c.speaker)
			if ttl, dscp := readMarks(conn); ttl != c.ttl || dscp != c.dscp {
				t.Errorf("the packet has TTL %d and DSCP %d, want %d and %d", ttl, dscp, c.ttl, c.dscp)
			}
		})
	}
	t.Run("no route defers the page", func(t *testing.T) {
		pendingSend, _ := page(t, Speaker{})
		mustContain(t, pendingSend.wantCause(t, notify.Deferred), "unreachable")
	})
	t.Run("a missing interface defers the page", func(t *testing.T) {
		pendingSend, _ := page(t, Speaker{Interface: "paging0"})
		mustContain(t, pendingSend.wantCause(t, notify.Deferred), "paging0")
	})
	t.Run("losing the link halfway defers the page", func(t *testing.T) {
		conn := joinGroup(t, group)
		pendingSend, fastForward := page(t, Speaker{Interface: "lo"})
		readMarks(conn)
		setLink("down")
		fastForward()
		pendingSend.wantCause(t, notify.Deferred)
	})
}
