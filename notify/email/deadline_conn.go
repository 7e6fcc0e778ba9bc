package email

import (
	"errors"
	"net"
	"sync/atomic"
	"time"

	"github.com/tocsin/tocsin/notify"
)

// maxReplyBytes bounds what the relay may send in one step, certificates included.
const maxReplyBytes = 256 << 10

var (
	errTimedOut  = errors.New("the relay did not answer in time")
	errLongReply = errors.New("the relay's reply is too long")
)

// A deadlineConn is the socket under a session. It enforces its own deadlines, because go-smtp's follow the real clock
// and do not cover writing a body.
type deadlineConn struct {
	net.Conn
	clock    notify.Clock
	timedOut atomic.Bool

	bytesRead    int  // bytes read in this step
	socketFailed bool // as opposed to an SMTP or TLS error
}

// runWithTimeout runs one step, and closes the socket if it takes longer than limit.
func (c *deadlineConn) runWithTimeout(step step, limit time.Duration, run func() error) *stepError {
	c.bytesRead = 0
	stop := c.clock.At(c.clock.Now().Add(limit), c.expire)
	err := run()
	stop()
	if err == nil {
		return nil
	}
	failed := &stepError{step: step, err: err, networkFailed: c.socketFailed}
	if c.timedOut.Load() && failed.reply() == nil {
		failed.err = errTimedOut
	}
	return failed
}

func (c *deadlineConn) expire() {
	c.timedOut.Store(true)
	c.abort()
}

// abort ends any read or write. Any goroutine may call it.
func (c *deadlineConn) abort() { _ = c.Close() }

func (c *deadlineConn) Read(p []byte) (int, error) {
	if c.bytesRead > maxReplyBytes {
		return 0, errLongReply
	}
	n, err := c.Conn.Read(p)
	c.bytesRead += n
	c.socketFailed = c.socketFailed || err != nil
	return n, err
}

func (c *deadlineConn) Write(p []byte) (int, error) {
	n, err := c.Conn.Write(p)
	c.socketFailed = c.socketFailed || err != nil
	return n, err
}

// SetDeadline ignores go-smtp's deadlines, which would override a longer Config.Timeout.
func (c *deadlineConn) SetDeadline(time.Time) error { return nil }
