package pa

import (
	"bytes"
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/tocsin/tocsin/internal/format/audio"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/sim/pasim"
	"github.com/tocsin/tocsin/internal/test/channeltest"
	"github.com/tocsin/tocsin/notify"
)

func startPBX(t *testing.T) (*pasim.PBX, Speaker) {
	pbx := must(pasim.StartPBX("7000", "pager", password))
	t.Cleanup(pbx.Close)
	return pbx, Speaker{Kind: SIP, Address: "sip:7000@" + pbx.Host(), Username: "pager", Password: password}
}

func callStarted(pasim.Call) bool    { return true }
func callHasAudio(c pasim.Call) bool { return c.Packets > 0 }
func callEnded(c pasim.Call) bool    { return c.Ended }

func mustHaveSteps(t *testing.T, call pasim.Call, want string) {
	t.Helper()
	if got := strings.Join(slices.Compact(slices.Clone(call.Steps)), " "); got != want { // a slow machine may resend one
		t.Errorf("the call went %q, want %q", got, want)
	}
}

func TestSIPConforms(t *testing.T) {
	channeltest.Run(t, func(t *testing.T) channeltest.Fixture {
		gym, gymSettings := startPBX(t)
		library, librarySettings := startPBX(t)
		systems, calls := map[string]*pasim.PBX{"gym": gym, "library": library}, newPageCounter()
		fake := clock.NewFake(morning)
		fastForward(t, fake)
		return channeltest.Fixture{
			Channel:   newTestChannel(t, fake, gymSettings, librarySettings),
			Addresses: []string{"gym", "library"}, Refused: "moon", Secrets: []string{password},
			Received: func(t *testing.T, to string) string {
				call := must(systems[to].Wait(t.Context(), calls.next(to), callEnded))
				mustHaveSteps(t, call, "INVITE ACK BYE")
				return pageText(t, call.Page)
			},
			Break: func() func() {
				gym.SetBehavior(pasim.CallBehavior{Refuse: 503})
				return func() {
					must(gym.Wait(t.Context(), calls.next("gym"), callEnded))
					gym.SetBehavior(pasim.CallBehavior{})
				}
			},
			Stall: func() <-chan struct{} {
				gym.SetBehavior(pasim.CallBehavior{Ring: true})
				hanging := make(chan struct{})
				go func() {
					_, _ = gym.Wait(t.Context(), 1, callStarted)
					close(hanging)
				}()
				return hanging
			},
		}
	})
}

func TestHowACallEnds(t *testing.T) {
	type behavior = pasim.CallBehavior
	cases := []struct {
		name       string
		behavior   behavior
		want       notify.Cause
		why, steps string
	}{
		{"a proxy's challenge is answered", behavior{Proxy: true}, delivered, "", "INVITE ACK BYE"},
		{"a reply may come from another port", behavior{OtherPort: true}, delivered, "", "INVITE ACK BYE"},
		{"a lost INVITE is sent again", behavior{DropInvites: 1}, delivered, "", "INVITE ACK BYE"},
		{"busy is tried again", behavior{Refuse: 486}, notify.Deferred, "busy", "INVITE ACK"},
		{"no such extension is not", behavior{Refuse: 404}, notify.BadAddress, "no such extension", "INVITE ACK"},
		{"nor is no common codec", behavior{Refuse: 488}, notify.Rejected, "G.711", "INVITE ACK"},
		{"ringing is stopped for good", behavior{Ring: true}, notify.NoAnswer, "auto-answer", "INVITE CANCEL ACK"},
		{"an answer that crosses the CANCEL is hung up", behavior{Ring: true, AnswerAtCancel: true},
			notify.NoAnswer, "", "INVITE CANCEL ACK BYE"},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			pbx, settings := startPBX(t)
			pbx.SetBehavior(c.behavior)
			fake := clock.NewFake(morning)
			fastForward(t, fake)
			channel := newTestChannel(t, fake, settings)
			if c.behavior.Ring {
				channel.devices["gym"].output.(*sipOutput).timeout = time.Second
			}
			mustContain(t, startSend(t, channel, message("gym", "Hold!", notify.Urgent)).wantCause(t, c.want), c.why)
			mustHaveSteps(t, must(pbx.Wait(t.Context(), 1, callEnded)), c.steps)
		})
	}
}

func TestACallThatCannotBePlacedIsTriedAgain(t *testing.T) {
	cases := map[string]func(*pasim.PBX, *sipOutput){
		"check the username and password": func(_ *pasim.PBX, o *sipOutput) { o.password = "wrong" },
		"connection refused":              func(pbx *pasim.PBX, _ *sipOutput) { pbx.Close() },
		"within 20ms": func(pbx *pasim.PBX, o *sipOutput) {
			pbx.SetBehavior(pasim.CallBehavior{DropInvites: 100})
			o.timeout = 20 * time.Millisecond
		},
	}
	for why, sabotage := range cases {
		pbx, settings := startPBX(t)
		channel := newTestChannel(t, clock.NewFake(morning), settings)
		sabotage(pbx, channel.devices["gym"].output.(*sipOutput))
		mustContain(t, startSend(t, channel, message("gym", "Hold!", notify.Urgent)).wantCause(t, notify.Deferred), why)
	}
}

func TestACallAsksToBeAnsweredAndSpeaksALawIfItMust(t *testing.T) {
	pbx, settings := startPBX(t)
	pbx.SetBehavior(pasim.CallBehavior{ALaw: true})
	settings.Headers = []Header{{"alert-info", "Ring-Answer"}, {"Answer-Mode", ""}}
	fake := clock.NewFake(morning)
	fastForward(t, fake)
	startSend(t, newTestChannel(t, fake, settings), message("gym", "Hold!", notify.Urgent)).wantCause(t, delivered)

	call := must(pbx.Wait(t.Context(), 1, callEnded))
	got := slices.Concat(call.Header["Call-Info"], call.Header["Alert-Info"], call.Header["Answer-Mode"])
	if want := []string{"<sip:127.0.0.1>;answer-after=0", "Ring-Answer"}; !slices.Equal(got, want) {
		t.Errorf("the headers are %q, want %q", got, want)
	}
	mustSoundLike(t, audio.FromMuLaw(call.Audio), audio.Tone())
}

// mustSoundLike allows for the coarsest step of G.711.
func mustSoundLike(t *testing.T, got, start audio.Sound) {
	t.Helper()
	if len(got) < len(start) {
		t.Fatalf("there are %d samples, want at least %d", len(got), len(start))
	}
	for i, want := range start {
		if off := int(got[i]) - int(want); off < -1024 || off > 1024 {
			t.Fatalf("sample %d is %d, want about %d", i, got[i], want)
		}
	}
}

func TestDuringACall(t *testing.T) {
	start := func(t *testing.T) (*pasim.PBX, *Channel, *clock.Fake, pendingSend) {
		pbx, settings := startPBX(t)
		fake := clock.NewFake(morning)
		channel := newTestChannel(t, fake, settings)
		page := startSend(t, channel, message("gym", "Drill.", notify.Routine))
		must(pbx.Wait(t.Context(), 1, callHasAudio))
		return pbx, channel, fake, page
	}
	t.Run("a more urgent page hangs up and calls again", func(t *testing.T) {
		pbx, channel, fake, first := start(t)
		second := startSend(t, channel, message("gym", "Lockdown!", notify.Urgent))
		first.wantCause(t, notify.Interrupted)
		mustHaveSteps(t, must(pbx.Wait(t.Context(), 1, callEnded)), "INVITE ACK BYE")
		fastForward(t, fake)
		second.wantCause(t, delivered)
		mustContain(t, pageText(t, must(pbx.Wait(t.Context(), 2, callEnded)).Page), "Lockdown!|Lockdown!")
	})
	t.Run("being hung up on is not having spoken", func(t *testing.T) {
		pbx, _, _, page := start(t)
		pbx.HangUp()
		mustContain(t, page.wantCause(t, notify.Deferred), "hung up")
	})
	t.Run("the audio follows a new INVITE", func(t *testing.T) {
		pbx, _, fake, _ := start(t)
		phone := listenUDP(t)
		pbx.RedirectAudio(phone.LocalAddr().(*net.UDPAddr).Port)
		must(pbx.Wait(t.Context(), 1, func(c pasim.Call) bool { return slices.Contains(c.Steps, "200") }))
		fake.Advance(frameTime)
		packet := make([]byte, 2048)
		if packet = packet[:must(phone.Read(packet))]; !bytes.HasSuffix(packet, tone[frameSize:2*frameSize]) {
			t.Errorf("the phone got %x, want the second frame", packet)
		}
	})
}

const sampleSDP = "v=0\r\nc=IN IP4 127.0.0.1\r\nm=audio 4000 RTP/AVP 9 8 0 101\r\n"

func TestReadSDP(t *testing.T) {
	cases := []struct{ name, sdp, want string }{
		{"the first law offered wins", sampleSDP, "127.0.0.1:4000 A"},
		{"the stream's own address wins", sampleSDP + "c=IN IP6 ::1\n", "[::1]:4000 A"},
		{"other streams are ignored", sampleSDP + "m=video 0 RTP/AVP 31\nc=IN IP4 127.0.0.2\na=inactive", "127.0.0.1:4000 A"},
		{"a speaker only listens", "c=IN IP4 127.0.0.1\nm=audio 2 RTP/AVP 0\na=recvonly", "127.0.0.1:2 µ"},
		{"on hold nobody hears", sampleSDP + "a=sendonly", "will not listen"},
		{"nor on the older kind of hold", sampleSDP + "c=IN IP4 0.0.0.0", "no IP address"},
		{"a refused stream", "c=IN IP4 127.0.0.1\nm=audio 0 RTP/AVP 0", "will not listen"},
		{"encrypted", "c=IN IP4 127.0.0.1\nm=audio 2 RTP/SAVP 0", "SRTP"},
		{"another codec", "c=IN IP4 127.0.0.1\nm=audio 2 RTP/AVP 9", "neither"},
		{"nothing", "", "no audio"},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			remote, err := readSDP([]byte(c.sdp))
			got := remote.to.String() + map[bool]string{true: " A", false: " µ"}[remote.aLaw]
			if err != nil {
				got = err.Error()
			}
			mustContain(t, got, c.want)
		})
	}
}

func FuzzSDP(f *testing.F) {
	f.Add([]byte(sampleSDP))
	f.Add(writeSDP(netip.MustParseAddrPort("[::1]:4000"), 1, 1, sdpMuLaw))
	f.Fuzz(func(t *testing.T, body []byte) {
		remote, err := readSDP(body)
		if err != nil {
			return
		}
		format := map[bool]string{true: sdpALaw, false: sdpMuLaw}[remote.aLaw]
		if again, err := readSDP(writeSDP(remote.to, 1, 1, format)); err != nil || again != remote {
			t.Errorf("%v was written and read back as %v, %v", remote, again, err)
		}
	})
}

// FuzzSIP checks that a stream's messages do not depend on how it was cut up, and that any request can be answered.
func FuzzSIP(f *testing.F) {
	invite := sipRequest{
		method: sip.INVITE, target: "sip:7@127.0.0.1", sentBy: "SIP/2.0/TCP 127.0.0.1:5", branch: "z9hG4bKa",
		from: "<sip:a@b>;tag=1", to: "<sip:7@b>", callID: "c", sequence: 1, body: []byte(sampleSDP),
	}
	valid := slices.Concat(invite.bytes(), []byte("\r\n\r\n"), invite.related(sip.CANCEL).bytes())
	f.Add(valid, uint(len(invite.bytes())-3))
	conn := listenUDP(f)
	f.Fuzz(func(t *testing.T, data []byte, cut uint) {
		at := cut % uint(len(valid))
		early, rest := splitSIP(valid[:at], true)
		if late, _ := splitSIP(slices.Concat(rest, valid[at:]), true); len(early)+len(late) != 2 {
			t.Errorf("cut at %d, two messages became %d and %d", at, len(early), len(late))
		}
		c := &sipCall{sipOutput: &sipOutput{}, audio: conn, transport: &sipTransport{conn: conn}}
		for _, stream := range []bool{true, false} {
			messages, _ := splitSIP(data, stream)
			for _, m := range messages {
				if r, ok := m.(*sip.Request); ok && !strings.HasPrefix(c.respond(r).String(), r.SipVersion) {
					t.Errorf("the answer to %q is not SIP", r)
				}
			}
		}
	})
}
