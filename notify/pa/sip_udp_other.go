//go:build !linux

package pa

import "net"

// reportRefusals does nothing here, so a call to a closed port times out.
func reportRefusals(*net.UDPConn, bool) {}
