package server

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

const (
	forwardedFor   = "X-Forwarded-For"
	forwardedProto = "X-Forwarded-Proto"
)

func (s *activeSite) trusts(address netip.Addr) bool {
	return slices.ContainsFunc(s.Proxies, func(proxy netip.Prefix) bool { return proxy.Contains(address) })
}

// clientAddress walks X-Forwarded-For from right to left for as long as each hop is a trusted proxy. Entries further
// left came from the client and cannot be trusted.
func (s *activeSite) clientAddress(peer netip.Addr, header http.Header) netip.Addr {
	hops := strings.Join(header.Values(forwardedFor), ",")
	for hops != "" && s.trusts(peer) {
		comma := strings.LastIndexByte(hops, ',')
		hop := parseAddress(strings.TrimSpace(hops[comma+1:]))
		if !hop.IsValid() {
			break
		}
		peer, hops = hop, hops[:max(comma, 0)]
	}
	return peer
}

// resolveClient puts the client's address in RemoteAddr and removes untrusted forwarding headers, so handlers need
// not know about proxies.
func (s *activeSite) resolveClient(r *http.Request, peer netip.Addr) netip.Addr {
	client := s.clientAddress(peer, r.Header)
	if client != peer {
		r.RemoteAddr = netip.AddrPortFrom(client, 0).String()
	}
	r.Header.Del(forwardedFor)
	if !s.trusts(peer) {
		r.Header.Del(forwardedProto)
	}
	return client
}

// parseAddress takes an address with a port, as some proxies write it, or without.
func parseAddress(text string) netip.Addr {
	address, err := netip.ParseAddr(text)
	if err != nil {
		withPort, _ := netip.ParseAddrPort(text) // an error leaves the invalid zero address
		address = withPort.Addr()
	}
	return address.Unmap().WithZone("")
}

// networkOf returns the key that an address is limited under. One IPv6 customer has a whole /64.
func networkOf(address netip.Addr) string {
	if subnet, err := address.Prefix(64); err == nil {
		return subnet.String()
	}
	return address.String()
}
