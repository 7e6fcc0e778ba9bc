package screens

import (
	"io"
	"net"
	"testing"
)

func pipeStream(t *testing.T, screen ID) (*stream, net.Conn) {
	ours, theirs := net.Pipe()
	t.Cleanup(func() { theirs.Close() })
	return &stream{conn: ours, screen: screen}, theirs
}

func queue(s *stream, text string) {
	data := []byte(text)
	s.pending.Store(&data)
}

func expectRead(t *testing.T, from net.Conn, want string) {
	t.Helper()
	got := make([]byte, len(want))
	if _, err := io.ReadFull(from, got); err != nil || string(got) != want {
		t.Fatalf("read %q and %v, want %q", got, err, want)
	}
}

func TestScreensThatHaveStoppedReadingHoldUpNobodyAndThenGetTheLatest(t *testing.T) {
	var streams []*stream
	var peers []net.Conn
	for range 200 {
		s, peer := pipeStream(t, 0)
		queue(s, "first ")
		streams, peers = append(streams, s), append(peers, peer)
	}
	flushAll(streams)
	expectRead(t, peers[199], "first ")

	expectRead(t, peers[0], "fir") // a write that is stuck part way
	for _, state := range []string{"second", "third"} {
		queue(streams[0], state)
		flushAll(streams[:1])
	}
	expectRead(t, peers[0], "st third")
}

func TestOneKeyCannotTakeEveryConnection(t *testing.T) {
	var all Streams
	for range 3 * maxStreamsPerScreen {
		s, _ := pipeStream(t, 7)
		if added, _ := all.add(s, 100); !added {
			t.Fatal("a screen's newest connection was refused")
		}
	}
	if all.Count() != maxStreamsPerScreen {
		t.Errorf("it holds %d connections", all.Count())
	}
}
