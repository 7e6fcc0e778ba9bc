// Package systemd tells the service manager how the daemon is, if there is one listening.
package systemd

import (
	"io"
	"net"
	"os"
)

// Ready lets `systemctl start` return. status, one line, is shown by `systemctl status`.
func Ready(status string) { tell("READY=1\nSTATUS=" + status) }

// Stopping says that shutdown has begun.
func Stopping() { tell("STOPPING=1") }

// tell ignores errors: the daemon must run whether or not anybody hears.
func tell(state string) {
	socket := os.Getenv("NOTIFY_SOCKET")
	if socket == "" {
		return
	}
	if conn, err := net.Dial("unixgram", socket); err == nil {
		defer conn.Close()
		_, _ = io.WriteString(conn, state)
	}
}
