package pa

import (
	"net"
	"syscall"
)

// reportRefusals makes a read fail at once if the phone system's port is closed, as it would on a connected socket. If
// the option cannot be set, such a call times out instead.
func reportRefusals(conn *net.UDPConn, ipv6 bool) {
	level, option := syscall.IPPROTO_IP, syscall.IP_RECVERR
	if ipv6 {
		level, option = syscall.IPPROTO_IPV6, syscall.IPV6_RECVERR
	}
	if raw, err := conn.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { _ = syscall.SetsockoptInt(int(fd), level, option, 1) })
	}
}
