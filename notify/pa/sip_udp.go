package pa

import (
	"errors"
	"net"
	"net/netip"
	"syscall"
)

// A sipUDPConn sends to one port of the phone system, and receives from all of them. SIP lets a reply come from
// another port, and a connected socket would drop it.
type sipUDPConn struct {
	*net.UDPConn
	server netip.AddrPort
}

// acceptAnyPort replaces a connected socket with a sipUDPConn at the local address that the system chose for it.
func acceptAnyPort(connected *net.UDPConn) (net.Conn, error) {
	defer connected.Close()
	local, server := connected.LocalAddr().(*net.UDPAddr), connected.RemoteAddr().(*net.UDPAddr).AddrPort()
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: local.IP, Zone: local.Zone})
	if err != nil {
		return nil, err
	}
	reportRefusals(conn, local.IP.To4() == nil)
	return sipUDPConn{conn, netip.AddrPortFrom(server.Addr().Unmap(), server.Port())}, nil
}

func (c sipUDPConn) Write(p []byte) (int, error) {
	return c.WriteToUDPAddrPort(p, c.server)
}

func (c sipUDPConn) Read(p []byte) (int, error) {
	for {
		size, from, err := c.ReadFromUDPAddrPort(p)
		switch {
		case errors.Is(err, syscall.EHOSTUNREACH) || errors.Is(err, syscall.ENETUNREACH):
			// The route may come back, so this is only a lost packet.
		case err != nil || from.Addr().Unmap().WithZone("") == c.server.Addr().WithZone(""):
			return size, err
		}
	}
}
