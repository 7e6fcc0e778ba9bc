package email

import (
	"bytes"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/emersion/go-message/mail"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/redact"
	"github.com/tocsin/tocsin/internal/test/channeltest"
	"github.com/tocsin/tocsin/notify"
)

const link = "https://alerts.example.edu/a/Zm9vYmFyYmF6cXV4MTIzNDU2"

func composerFor(name, from string) composer {
	return newComposer(Config{From: from, FromName: name, Clock: clock.NewFake(noon)})
}

func composed(name string, m notify.Message) []byte {
	c := composerFor(name, sender)
	return c.compose(new(bytes.Buffer), m, c.messageID(m))
}

// parse reads a message with go-message, and returns its parts by content type.
func parse(t *testing.T, raw []byte) (mail.Header, map[string]string) {
	t.Helper()
	parsed, err := mail.CreateReader(bytes.NewReader(raw))
	if err != nil {
		t.Fatalf("%v in:\n%s", err, raw)
	}
	parts := map[string]string{}
	for {
		part, err := parsed.NextPart()
		if err == io.EOF { //nolint:errorlint // a truncated part is a wrapped EOF
			return parsed.Header, parts
		}
		if err != nil {
			t.Fatalf("%v in:\n%s", err, raw)
		}
		text, err := io.ReadAll(part.Body)
		if err != nil {
			t.Fatalf("%v in:\n%s", err, raw)
		}
		parts[part.Header.Get("Content-Type")] += strings.ReplaceAll(string(text), "\r\n", "\n")
	}
}

func TestHeaders(t *testing.T) {
	header, _ := parse(t, composed("Example College", channeltest.Message(recipient, "Hold!")))
	for name, want := range map[string]string{
		"From":             `"Example College" <` + sender + ">",
		"To":               recipient,
		"Subject":          "Alert",
		"Date":             "Mon, 04 Mar 2030 12:00:00 +0000",
		"Auto-Submitted":   "auto-generated",
		"Content-Language": "en",
		"MIME-Version":     "1.0",
		"Content-Type":     `multipart/alternative; boundary="` + boundary + `"`,
	} {
		if got := header.Get(name); got != want {
			t.Errorf("%s is %q, want %q", name, got, want)
		}
	}
}

func TestOnlyUrgentMailIsImportant(t *testing.T) {
	for priority, want := range map[notify.Priority]string{
		notify.Callout: "high", notify.Urgent: "high", notify.FollowUp: "", notify.Routine: "",
	} {
		m := channeltest.Message(recipient, "Hold!")
		m.Priority = priority
		if header, _ := parse(t, composed("", m)); header.Get("Importance") != want {
			t.Errorf("priority %d has importance %q, want %q", priority, header.Get("Importance"), want)
		}
	}
}

func TestWithoutHTMLThereIsOnlyText(t *testing.T) {
	m := channeltest.Message(recipient, "Hold!")
	m.HTML = ""
	header, parts := parse(t, composed("", m))
	if header.Get("Content-Type") != plainText || parts[plainText] != "Hold!" {
		t.Errorf("got %s with %q", header.Get("Content-Type"), parts)
	}
}

func TestALinkSurvivesAReaderThatKnowsNoMIME(t *testing.T) {
	for rule, want := range map[string]struct{ text, raw string }{
		"ASCII is left alone":         {strings.Repeat("Stay in. ", 50) + link + "?a=b", link + "?a=b"},
		"other text breaks around it": {"Confirme que está a salvo con este enlace: " + link + " Gracias.", link},
	} {
		if raw := composed("", channeltest.Message(recipient, want.text)); !bytes.Contains(raw, []byte(want.raw)) {
			t.Errorf("%s, but the link is broken in:\n%s", rule, raw)
		}
	}
}

func TestMessageIDNamesOneDelivery(t *testing.T) {
	original := channeltest.Message(recipient, "Hold!")
	id := composerFor("", sender).messageID(original)
	restarted := newComposer(Config{From: sender, Clock: clock.NewFake(noon.Add(time.Hour))})
	if again := restarted.messageID(original); again != id {
		t.Errorf("a later attempt has %s, want %s", again, id)
	}
	if composerFor("", "north@example.edu").messageID(original) == id {
		t.Error("another site has the same id")
	}
	for rule, change := range map[string]func(*notify.Message){
		"another delivery":                  func(m *notify.Message) { m.ID = "1-2" },
		"the same number after a reinstall": func(m *notify.Message) { m.Expires = m.Expires.Add(time.Second) },
		"another reader":                    func(m *notify.Message) { m.To = unknownRecipient },
		"other words":                       func(m *notify.Message) { m.Text = "Secure!" },
	} {
		changed := original
		change(&changed)
		if restarted.messageID(changed) == id {
			t.Errorf("%s has the same id", rule)
		}
	}
}

var awkwardPieces = []string{
	"Lockdown!", " ", "  ", "\t", "\n", "\r\n", "\r", "\n.\n", "=", "=3D", "ñ", "避難", "🚨",
	"\x00", "\x7f", "\xff", `"`, `\`, "<b>", ",", "\r\nBcc: " + unknownRecipient, "\r\n\r\n", "=?utf-8?q?x?=",
	"\n--" + boundary + "--\n", link, strings.Repeat("w", 66),
}

func randomAwkwardText(random *rand.Rand, pieces int) string {
	var text strings.Builder
	for range random.IntN(pieces) {
		text.WriteString(awkwardPieces[random.IntN(len(awkwardPieces))])
	}
	return text.String()
}

func TestAnyTextComesBackAsText(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	lineEnds := strings.NewReplacer("\r\n", "\n", "\r", "\n")
	asRead := func(text string) string { return lineEnds.Replace(strings.ToValidUTF8(text, "\uFFFD")) }
	for range 300 {
		name, m := randomAwkwardText(random, 4), channeltest.Message(recipient, randomAwkwardText(random, 20))
		m.Subject, m.Language = randomAwkwardText(random, 12), randomAwkwardText(random, 3)
		m.HTML = "<p>" + strings.Repeat("long ", random.IntN(250)) + randomAwkwardText(random, 5)
		raw := composed(name, m)
		checkLines(t, raw)

		header, parts := parse(t, raw)
		subject, _ := header.Subject()
		from, _ := header.AddressList("From")
		if subject != redact.OneLine(m.Subject) || len(from) != 1 || from[0].Name != redact.OneLine(name) || header.Has("Bcc") {
			t.Fatalf("the name %q and subject %q became:\n%s", name, m.Subject, raw)
		}
		if len(parts) != 2 || parts[plainText] != asRead(m.Text) || parts[htmlText] != asRead(m.HTML) {
			t.Fatalf("%q and %q came back as %q", m.Text, m.HTML, parts)
		}
	}
}

// checkLines holds each line to the limit of the section that it is in.
func checkLines(t *testing.T, raw []byte) {
	t.Helper()
	isUnsafe := func(r rune) bool { return r > '~' || r < ' ' && r != '\t' }
	limit, next := 78, 998
	for line := range strings.SplitSeq(string(raw), "\r\n") {
		if len(line) > limit || strings.ContainsFunc(line, isUnsafe) {
			t.Fatalf("the line %q is not ASCII within %d bytes", line, limit)
		}
		switch line {
		case "Content-Transfer-Encoding: quoted-printable":
			next = 76
		case "Content-Transfer-Encoding: 7bit":
			next = 998
		case "":
			limit = next
		}
	}
}
