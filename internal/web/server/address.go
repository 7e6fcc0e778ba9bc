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

func (s *site) trusts(address netip.Addr) bool {
	return slices.ContainsFunc(s.Proxies, func(proxy netip.Prefix) bool { return proxy.Contains(address) })
}

// client follows X-Forwarded-For back from the peer for as long as each hop is a trusted proxy.
// What lies further to the left is whatever the client cared to write.
func (s *site) client(peer netip.Addr, header http.Header) netip.Addr {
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

// unmask puts the client's address in RemoteAddr and removes what cannot be believed, so no handler need know of proxies.
func (s *site) unmask(r *http.Request, peer netip.Addr) netip.Addr {
	client := s.client(peer, r.Header)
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
		withPort, _ := netip.ParseAddrPort(text) // or else it is not valid
		address = withPort.Addr()
	}
	return address.Unmap().WithZone("")
}

// networkOf names what counts as one address. One IPv6 customer has a whole /64.
func networkOf(address netip.Addr) string {
	if subnet, err := address.Prefix(64); err == nil {
		return subnet.String()
	}
	return address.String()
}
