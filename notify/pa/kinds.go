package pa

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"slices"
)

// A deviceKey identifies equipment that can play only one page at a time.
type deviceKey struct {
	kind    Kind
	address string
	group   int
}

// deviceFor returns a speaker's device, which is a new one unless another speaker has the same deviceKey.
func (c *Channel) deviceFor(s Speaker) (*device, error) {
	build, ok := map[Kind]func(Speaker) (output, error){
		RTP: c.newRTP, HTTP: c.newHTTP, Polycom: c.newPolycom, SIP: c.newSIP, Algo: c.newAlgo, Axis: c.newAxis,
	}[s.Kind]
	if !ok {
		return nil, fmt.Errorf("%q is not a kind of speaker: use rtp, http, polycom, sip, algo or axis", s.Kind)
	}
	if err := checkSettings(s); err != nil {
		return nil, err
	}
	out, err := build(s)
	if err != nil {
		return nil, err
	}
	c.needsAudio = c.needsAudio || s.Kind != HTTP && s.Kind != Algo
	d := &device{first: s, output: out, clock: c.clock}
	if s.Kind == HTTP { // a controller tells its zones apart by itself
		return d, nil
	}

	key := deviceKey{s.Kind, out.address(), s.Group}
	if shared, ok := c.devicesByKey[key]; ok {
		if !reflect.DeepEqual(settingsOf(shared.first), settingsOf(s)) {
			return nil, errors.New("another speaker has its address with different settings: " +
				"make those the same, or give each its own address")
		}
		return shared, nil
	}
	c.devicesByKey[key] = d
	return d, nil
}

// settingsOf returns what speakers must agree on to be one device.
func settingsOf(s Speaker) Speaker {
	s.Name, s.Zone, s.Address, s.DSCP = "", "", "", cmp.Or(s.DSCP, expeditedForwarding)
	return s
}

// checkSettings refuses a setting that the speaker's kind would ignore, since the kind may be what is wrong.
func checkSettings(s Speaker) error {
	settings := []struct {
		key   string
		set   bool
		kinds []Kind
	}{
		{"interface", s.Interface != "", []Kind{RTP, Polycom}},
		{"ttl", s.TTL != 0, []Kind{RTP, Polycom, SIP}},
		{"dscp", s.DSCP != 0, []Kind{RTP, Polycom, SIP}},
		{"group", s.Group != 0, []Kind{Polycom}},
		{"username", s.Username != "", []Kind{SIP, Axis}},
		{"password", s.Password != "", []Kind{SIP, Algo, Axis}},
		{"fingerprint", s.Fingerprint != "", []Kind{HTTP, Algo, Axis}},
		{"files", len(s.Files) > 0, []Kind{Algo}},
		{"file_length", s.FileLength != 0, []Kind{Algo}},
		{"method", s.Method != "", []Kind{HTTP}},
		{"content_type", s.ContentType != "", []Kind{HTTP}},
		{"body", s.Body != "", []Kind{HTTP}},
		{"secret", s.Secret != "", []Kind{HTTP}},
		{"headers", len(s.Headers) > 0, []Kind{HTTP, SIP}},
	}
	for _, setting := range settings {
		if setting.set && !slices.Contains(setting.kinds, s.Kind) {
			return fmt.Errorf("%s is for the %s kind, not %s: remove it, or change the kind", setting.key, setting.kinds[0], s.Kind)
		}
	}
	return nil
}
