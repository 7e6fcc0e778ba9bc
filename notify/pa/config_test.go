package pa

import (
	"strings"
	"testing"

	"github.com/tocsin/tocsin/notify"
)

func TestNewRefusesBadSettings(t *testing.T) {
	const udp, web = "127.0.0.1:5004", "http://pager:hunter2@127.0.0.1:9/"
	cases := []struct {
		name    string
		speaker Speaker
		want    string
	}{
		{"unknown kind", Speaker{Kind: "horn"}, "use rtp, http, polycom"},
		{"no port", Speaker{Kind: RTP, Address: "127.0.0.1"}, "host and port"},
		{"port zero", Speaker{Kind: RTP, Address: "127.0.0.1:0"}, "host and port"},
		{"no host", Speaker{Kind: RTP, Address: ":5004"}, "host and port"},
		{"mistyped IP address", Speaker{Kind: RTP, Address: "127.0.0.300:5004"}, "host and port"},
		{"a URL for rtp", Speaker{Kind: RTP, Address: web}, "host and port"},
		{"ttl too high", Speaker{Kind: RTP, Address: udp, TTL: 256}, "1 to 255"},
		{"dscp too high", Speaker{Kind: RTP, Address: udp, DSCP: 184}, "1 to 63"},
		{"a secret for rtp", Speaker{Kind: RTP, Address: udp, Secret: "hunter2"}, "for the http kind"},
		{"one address, two routes", Speaker{Kind: RTP, Address: "[::ffff:127.0.0.1]:6000", TTL: 2}, "the same"},
		{"a name twice", Speaker{Name: "hall", Kind: RTP, Address: udp}, "two speakers"},
		{"no Polycom group", Speaker{Kind: Polycom, Address: udp}, "from 1 to 25"},
		{"a URL for sip", Speaker{Kind: SIP, Address: web}, "sip:7000@"},
		{"a password in a sip address", Speaker{Kind: SIP, Address: "sip:7:hunter2@127.0.0.1"}, "sip:7000@"},
		{"sip over TLS", Speaker{Kind: SIP, Address: "sip:7@127.0.0.1;transport=tls"}, "transport=tcp"},
		{"a password for nobody", Speaker{Kind: SIP, Address: "sip:7@127.0.0.1", Password: "hunter2"}, "username"},
		{"a header that calls need", Speaker{Kind: SIP, Address: "sip:7@127.0.0.1", Headers: []Header{{"cseq", "1"}}}, "each call"},
		{"a login in an Axis address", Speaker{Kind: Axis, Address: web}, "password setting"},
		{"half an Axis login", Speaker{Kind: Axis, Address: "http://" + udp, Password: "hunter2"}, "give both"},
		{"a short fingerprint", Speaker{Kind: Axis, Address: "https://" + udp, Fingerprint: "ab"}, "64 hex"},
		{"no Algo files", algoWith("http://" + udp), "list them"},
		{"an unknown Algo file", algoWith("http://"+udp, "drill+lockdwn"), "no announcement"},
		{"no file length", Speaker{Kind: Algo, Address: "http://" + udp, Files: []Recording{{"hold", "a"}}}, "file_length"},
		{"a live file for a drill", Speaker{Kind: Algo, Address: "http://" + udp,
			Files: []Recording{{"lockdown", "a.wav"}, {"drill+lockdown", "A.wav"}}}, "taken for the other"},
		{"no scheme", Speaker{Kind: HTTP, Address: udp}, "web address"},
		{"broken URL", Speaker{Kind: HTTP, Address: web + "%zz"}, "web address"},
		{"a ttl for http", Speaker{Kind: HTTP, Address: web, TTL: 2}, "for the rtp kind"},
		{"unknown method", Speaker{Kind: HTTP, Address: web, Method: "HEAD"}, "use POST"},
		{"JSON in a GET", Speaker{Kind: HTTP, Address: web, Method: "get", ContentType: jsonType}, "query"},
		{"no way to escape", Speaker{Kind: HTTP, Address: web, ContentType: "text/html"}, "cannot be escaped"},
		{"unclosed template", Speaker{Kind: HTTP, Address: web, Body: "{{.Text"}, "not a template"},
		{"unknown field", Speaker{Kind: HTTP, Address: web, Body: `"{{.Words}}"`}, "the fields are"},
		{"wrong only in drills", Speaker{Kind: HTTP, Address: web, Body: `"{{if .Drill}}{{.X}}{{end}}"`}, "fields"},
		{"unquoted JSON", Speaker{Kind: HTTP, Address: web, Body: `["hunter2",{{.Text}}]`}, "in quotes"},
		{"unclosed XML", Speaker{Kind: HTTP, Address: web, ContentType: "text/xml", Body: "<a>{{.Text}}"}, "line 1"},
		{"a space in a form", Speaker{Kind: HTTP, Address: web, ContentType: formType, Body: "a=b c"}, "no spaces"},
		{"a split header", Speaker{Kind: HTTP, Address: web, Headers: []Header{{"A", "hunter2\nB"}}}, "line break"},
		{"a value in the name", Speaker{Kind: HTTP, Address: web, Headers: []Header{{"Key: hunter2", ""}}}, "name"},
		{"type header", Speaker{Kind: HTTP, Address: web, Headers: []Header{{"content-type", "a/b"}}}, "content_type"},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			if c.speaker.Name == "" {
				c.speaker.Name = "gym"
			}
			_, err := New(Config{Speakers: []Speaker{{Name: "hall", Kind: RTP, Address: "127.0.0.1:6000"}, c.speaker}})
			if err == nil {
				t.Fatal("it was accepted")
			}
			if mustContain(t, err.Error(), c.speaker.Name, c.want); strings.Contains(err.Error(), "hunter2") {
				t.Errorf("%q reveals a secret", err)
			}
		})
	}
}

func TestNewRefusesBadSpeech(t *testing.T) {
	for want, speech := range map[string]Speech{
		"names no program": {Command: []string{" "}},
		"has no name":      {Recordings: []Recording{{Path: "a.wav"}}},
		"two recordings":   {Recordings: []Recording{{"hold", "a.wav"}, {"hold", "b.wav"}}},
	} {
		if _, err := New(Config{Speech: speech}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestWarnings(t *testing.T) {
	horn := Speaker{Kind: RTP, Address: "127.0.0.1:5004"}
	controller := Speaker{Kind: HTTP, Address: "http://127.0.0.1:9/"}
	working, hold := Speech{Command: echoSynthesizer(t, "")}, recorded(t, "hold", "TAPE")
	cases := []struct {
		name    string
		speaker Speaker
		speech  Speech
		want    []string
	}{
		{"all is well", horn, working, nil},
		{"a controller needs no synthesizer", controller, Speech{Command: noSynthesizer}, nil},
		{"no way to speak", horn, Speech{Command: noSynthesizer}, []string{"SAY NOTHING", "Install espeak-ng"}},
		{"installed but broken", horn, Speech{Command: echoSynthesizer(t, "exit 1")}, []string{"SAY NOTHING", "exit status 1"}},
		{"recordings alone", horn, Speech{Command: noSynthesizer, Recordings: []Recording{hold}}, []string{"ONLY WHAT IS RECORDED"}},
		{"a mistyped recording name", horn,
			Speech{Command: working.Command, Recordings: []Recording{hold, recorded(t, "lockdwn", "TAPE")}},
			[]string{`"lockdwn" will never be played`, "lockdown", "shelter.tornado", "release.hold"}},
		{"a recording in another language", horn,
			Speech{Command: working.Command, Recordings: []Recording{recorded(t, "es.shelter.tornado", "TAPE")}}, nil},
		{"no voice for a language", horn,
			Speech{Command: echoSynthesizer(t, `[ "$1" = en ] || exit 1`), Languages: []string{"en", "es"}},
			[]string{`leave out "es"`}},
		{"an Algo that lacks actions", algoWith("http://127.0.0.1:9", "hold"), working, []string{"secure, lockdown, evacuate"}},
		{"no such interface", Speaker{Kind: RTP, Address: horn.Address, Interface: "paging0"}, working,
			[]string{"paging0"}},
		{"a body without the words", Speaker{Kind: HTTP, Address: controller.Address, Body: `{"clip":1}`}, working,
			[]string{"a drill", "{{.Text}}"}},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			channel, _ := oneSpeaker(t, c.speaker, c.speech)
			warnings := channel.Warnings()
			if len(warnings) != min(len(c.want), 1) {
				t.Fatalf("the warnings are %q", warnings)
			}
			mustContain(t, strings.Join(warnings, ""), c.want...)
		})
	}
}

func TestUnusableMessagesAreRefusedForGood(t *testing.T) {
	s := newEchoSite(t, "gym")
	s.startSend("moon", "Hold!", notify.Urgent).wantCause(t, notify.BadAddress)
	s.startSend("gym", " ", notify.Urgent).wantCause(t, notify.Rejected)
	s.startSend("gym", strings.Repeat("a", maxText+1), notify.Urgent).wantCause(t, notify.Rejected)
	m := message("gym", "Hold!", notify.Urgent)
	m.Phrases = make([]notify.Phrase, maxPhrases+1)
	startSend(t, s.Channel, m).wantCause(t, notify.Rejected)
}
