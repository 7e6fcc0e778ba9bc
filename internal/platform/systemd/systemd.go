// Package systemd reports the daemon's state to the service manager, if one is listening.
package systemd

import (
	"io"
	"net"
	"os"
)

// Ready lets `systemctl start` return. status, one line, is shown by `systemctl status`.
func Ready(status string) { sdNotify("READY=1\nSTATUS=" + status) }

// Stopping says that shutdown has begun.
func Stopping() { sdNotify("STOPPING=1") }

// sdNotify ignores errors, since the daemon must run with or without systemd.
func sdNotify(state string) {
	socket := os.Getenv("NOTIFY_SOCKET")
	if socket == "" {
		return
	}
	if conn, err := net.Dial("unixgram", socket); err == nil {
		defer conn.Close()
		_, _ = io.WriteString(conn, state)
	}
}
