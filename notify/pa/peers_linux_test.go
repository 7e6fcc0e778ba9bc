package pa

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/format/audio"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/sim/pasim"
	"github.com/tocsin/tocsin/internal/test/testenv"
	"github.com/tocsin/tocsin/notify"
)

// These tests page programs that others wrote, each in a network namespace that holds only loopback.

func isolatedWith(t *testing.T, program string) bool {
	testenv.Program(t, program)
	if !isolated(t) {
		return false
	}
	must(exec.Command("ip", "link", "set", "lo", "up").Output())
	must(exec.Command("ip", "route", "add", "224.0.0.0/4", "dev", "lo").Output())
	return true
}

// sweep is a rising note, no part of which is like another.
func sweep() audio.Sound {
	sound := make(audio.Sound, audio.Rate/2)
	for i := range sound {
		at := float64(i) / audio.Rate
		sound[i] = int16(12000 * math.Sin(2*math.Pi*(300+1500*at)*at))
	}
	return sound
}

// pageSweep pages a recording of the sweep, in real time.
func pageSweep(t *testing.T, s Speaker) {
	s.Name = "gym"
	speech := Speech{Recordings: []Recording{{"hold", writeFile(t, string(sweep().WAV()))}}}
	channel := must(New(Config{Speakers: []Speaker{s}, Speech: speech}))
	defer channel.Close()
	m := message("gym", "Hold!", notify.Urgent)
	m.Phrases[0].Recording = "hold"
	startSend(t, channel, m).wantCause(t, delivered)
}

func sweepPage() audio.Sound {
	speech := sweep().Leveled()
	return slices.Concat(audio.Tone(), audio.Silence(200*time.Millisecond), speech, audio.Silence(800*time.Millisecond), speech)
}

// A processOutput is what a program prints as it runs.
type processOutput struct {
	t         *testing.T
	lines     *bufio.Reader
	announced string
}

func startProcess(t *testing.T, cmd *exec.Cmd) *processOutput {
	reader, writer, err := os.Pipe()
	if cmd.Stderr = writer; cmd.Stdout == nil {
		cmd.Stdout = writer
	}
	if err != nil || cmd.Start() != nil {
		t.Fatal("cannot run ", cmd.Path)
	}
	writer.Close()
	t.Cleanup(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
	return &processOutput{t: t, lines: bufio.NewReader(reader)}
}

func (s *processOutput) await(words string) {
	s.t.Helper()
	for !strings.Contains(s.announced, words) {
		line, err := s.lines.ReadString('\n')
		if s.announced += line; err != nil {
			s.t.Fatalf("it never said %q:\n%s", words, s.announced)
		}
	}
}

func TestFFmpegDecodesAMulticastPage(t *testing.T) {
	if !isolatedWith(t, "ffmpeg") {
		return
	}
	const description = "v=0\no=- 0 0 IN IP4 127.0.0.1\ns=-\nc=IN IP4 239.1.1.10/1\nt=0 0\nm=audio 5004 RTP/AVP 0\n"
	var decoded bytes.Buffer
	ffmpeg := exec.Command("ffmpeg", "-nostdin", "-v", "debug", "-protocol_whitelist", "file,udp,rtp", "-probesize", "32",
		"-f", "sdp", "-i", writeFile(t, description), "-t", "3", "-f", "s16le", "-")
	ffmpeg.Stdout = &decoded
	log := startProcess(t, ffmpeg)
	log.await("setting jitter buffer size")
	go func() { _, _ = io.Copy(io.Discard, log.lines) }()

	pageSweep(t, Speaker{Kind: RTP, Address: "239.1.1.10:5004", Interface: "lo"})
	if err := ffmpeg.Wait(); err != nil {
		t.Fatal(err)
	}
	heard := make(audio.Sound, decoded.Len()/2)
	must(binary.Decode(decoded.Bytes(), binary.LittleEndian, heard))
	mustSoundLike(t, heard, sweepPage())
}

func TestPolycomUsesThePhonesOwnDefaultAddress(t *testing.T) {
	if !isolatedWith(t, "ip") {
		return
	}
	conn := joinGroup(t, "224.0.1.116:5001")
	channel := newTestChannel(t, clock.NewFake(morning), Speaker{Kind: Polycom, Group: 25})
	startSend(t, channel, message("gym", "Hold!", notify.Urgent))
	packet := make([]byte, 64)
	packet = packet[:must(conn.Read(packet))]
	if !bytes.HasPrefix(packet, []byte{0x0F, 50}) || string(packet[6:]) != "\x0dTocsin\x00\x00\x00\x00\x00\x00\x00" {
		t.Errorf("the first packet is %q, want an alert on the emergency channel", packet)
	}
}

func TestBaresipHearsACall(t *testing.T) {
	if !isolatedWith(t, "baresip") {
		return
	}
	for i, codec := range []string{"PCMU", "PCMA"} {
		t.Run(codec, func(t *testing.T) {
			t.Parallel()
			folder, host := t.TempDir(), fmt.Sprintf("127.0.0.1:%d", 5060+10*i)
			settings := "sip_listen " + host + "\nnet_interface 127.0.0.1\nsnd_path " + folder + "\n" +
				"audio_player aubridge,out\naudio_source aubridge,in\njitter_buffer_delay 0-0\nmodule_path /usr/lib/baresip/modules\n" +
				"module g711.so\nmodule aubridge.so\nmodule sndfile.so\nmodule_app account.so\nmodule_app menu.so\n"
			account := "<sip:7000@127.0.0.1>;regint=0;answermode=auto;audio_codecs=" + codec + "\n"
			for name, text := range map[string]string{"config": settings, "accounts": account} {
				if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600); err != nil {
					t.Fatal(err)
				}
			}
			baresip := exec.Command("stdbuf", "-oL", "baresip", "-f", folder)
			log := startProcess(t, baresip)
			log.await("baresip is ready")
			pageSweep(t, Speaker{Kind: SIP, Address: "sip:7000@" + host})
			log.await("decoder: " + codec)
			log.await("terminated")
			_, _ = baresip.Process.Signal(os.Interrupt), baresip.Wait() // it finishes its recording as it exits

			heard := must(audio.ReadWAV(must(os.ReadFile(must(filepath.Glob(folder + "/*-dec.wav"))[0])), time.Minute))
			// It may miss packets that overtake the ACK, so count back from the end of the second sweep.
			end := len(heard)
			for heard[end-1:].Silent() {
				end--
			}
			end = (end + frameSize - 1) / frameSize * frameSize
			speech := sweepPage()[len(tone):]
			mustSoundLike(t, heard[max(end-len(speech), 0):], speech)
		})
	}
}

func TestSIPpAcceptsTheLoginAndTheDialog(t *testing.T) {
	if !isolatedWith(t, "sipp") {
		return
	}
	for transport, mode := range map[string]string{"udp": "u1", "tcp": "t1"} {
		t.Run(transport, func(t *testing.T) {
			horn := must(pasim.Listen(pasim.Options{}))
			_, port, _ := net.SplitHostPort(horn.Address())
			sipp := exec.Command("sipp", "-sf", "testdata/extension.xml", "-t", mode, "-i", "127.0.0.1", "-p", "5060",
				"-m", "1", "-nostdin", "-key", "speaker_port", port)
			log := startProcess(t, sipp)
			fake := clock.NewFake(morning)
			fastForward(t, fake)
			channel := newTestChannel(t, fake,
				Speaker{Kind: SIP, Address: "sip:7000@127.0.0.1;transport=" + transport, Username: "pager", Password: password})

			// SIPp does not say when it is listening, so do as the dispatcher would.
			_, err := channel.Send(t.Context(), message("gym", "Hold!", notify.Urgent))
			for err != nil && strings.Contains(err.Error(), "refused") {
				_, err = channel.Send(t.Context(), message("gym", "Hold!", notify.Urgent))
			}
			if announced := must(io.ReadAll(log.lines)); err != nil || sipp.Wait() != nil {
				t.Fatalf("Send returned %v, and SIPp said:\n%s", err, announced)
			}
			// A call has no closing packet, so start another stream to end the page.
			startSend(t, newTestChannel(t, fake, Speaker{Kind: RTP, Address: horn.Address()}), message("gym", "Next.", notify.Urgent))
			mustContain(t, pageText(t, must(horn.WaitPage(t.Context(), 1))), "Hold!|Hold!")
			horn.Close()
		})
	}
}
