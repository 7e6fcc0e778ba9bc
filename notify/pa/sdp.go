package pa

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
)

// The static payload types of G.711, as SDP writes them.
const (
	sdpMuLaw = "0"
	sdpALaw  = "8"
)

// writeSDP describes our end of a call. It claims to listen too, since phone
// systems take "sendonly" to mean that they are on hold, and play music.
func writeSDP(from netip.AddrPort, session, version uint32, formats ...string) []byte {
	family := "IP4"
	if from.Addr().Is6() {
		family = "IP6"
	}
	lines := []string{
		"v=0",
		fmt.Sprintf("o=- %d %d IN %s %s", session, version, family, from.Addr()),
		"s=Page",
		fmt.Sprintf("c=IN %s %s", family, from.Addr()),
		"t=0 0",
		fmt.Sprintf("m=audio %d RTP/AVP %s", from.Port(), strings.Join(formats, " ")),
	}
	if slices.Contains(formats, sdpMuLaw) {
		lines = append(lines, "a=rtpmap:0 PCMU/8000")
	}
	if slices.Contains(formats, sdpALaw) {
		lines = append(lines, "a=rtpmap:8 PCMA/8000")
	}
	return []byte(strings.Join(append(lines, "a=ptime:20", "a=sendrecv", ""), "\r\n"))
}

// An sdpAudio is what a session description says of its first audio stream.
type sdpAudio struct {
	host, direction string
	// line is the words of its "m=" line: audio, a port, a profile and the formats.
	line []string
}

func scanSDP(text string) (found sdpAudio) {
	relevant := true // before the first stream, lines apply to all of them
	for line := range strings.Lines(text) {
		key, value, _ := strings.Cut(strings.TrimSpace(line), "=")
		words := strings.Fields(value)
		switch {
		case key == "m":
			if relevant = found.line == nil && len(words) > 3 && words[0] == "audio"; relevant {
				found.line = words
			}
		case relevant && key == "c" && len(words) == 3:
			found.host = words[2]
		case relevant && key == "a" && slices.Contains([]string{"sendrecv", "sendonly", "recvonly", "inactive"}, value):
			found.direction = value
		}
	}
	return found
}

// readSDP returns where the other end wants audio. Its errors repeat nothing that it read.
func readSDP(body []byte) (mediaTarget, error) {
	found := scanSDP(string(body))
	if found.line == nil {
		return mediaTarget{}, errors.New("it described no audio")
	}
	port, err := strconv.ParseUint(found.line[1], 10, 16)
	if err != nil || port == 0 || found.direction == "sendonly" || found.direction == "inactive" {
		return mediaTarget{}, errors.New("it will not listen")
	}
	ip, err := netip.ParseAddr(found.host)
	if ip = ip.Unmap(); err != nil || ip.IsUnspecified() || ip.IsMulticast() {
		return mediaTarget{}, errors.New("it gave no IP address of its own for the audio")
	}
	if found.line[2] != "RTP/AVP" {
		return mediaTarget{}, errors.New("it wants audio other than plain RTP, such as SRTP")
	}
	for _, format := range found.line[3:] {
		if format == sdpMuLaw || format == sdpALaw {
			return mediaTarget{to: netip.AddrPortFrom(ip, uint16(port)), aLaw: format == sdpALaw}, nil
		}
	}
	return mediaTarget{}, errors.New("it takes neither G.711 µ-law nor A-law")
}
